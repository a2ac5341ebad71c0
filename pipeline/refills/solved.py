"""A morning's machines with the planner's answer, which the plan's tables and words are made from."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.frequency import day_date
from cashcast.models.refills import RefillProblem, Solution
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.opening import Opening
from cashcast.pipeline.refills.sites import by_site
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS, Morning, new_loads

OUTLOOK = np.s_[:, :OUTLOOK_DAYS]


@dataclass(frozen=True)
class Solved:
    """Every array has a row for each machine that was planned, and day 0 is the plan's morning.

    least_shares       the least possible share of bad days, where that does not meet the availability; else NaN
    capacities_needed  the capacity that would meet it; else NaN
    """

    demand: Demand
    morning: Morning
    opening: Opening
    problem: RefillProblem
    solution: Solution
    least_shares: Floats
    capacities_needed: Floats

    @property
    def machines(self) -> Machines:
        return self.morning.machines

    @cached_property
    def new_loads(self) -> Floats:
        """Of the visits that are not yet ordered, else NaN."""
        return new_loads(self.problem, self.solution, self.morning.due)

    @cached_property
    def loads(self) -> Floats:
        """Of every visit of the outlook, else NaN."""
        return np.fmax(self.new_loads[OUTLOOK], self.morning.due[OUTLOOK])

    @cached_property
    def returns(self) -> Floats:
        """The cash that each visit is expected to bring back. The grid may reach a little beyond the capacity."""
        return self.solution.returns.clip(0, self.problem.capacity[:, None])

    @cached_property
    def means(self) -> Floats:
        """The mean net outflow of each planned day."""
        problem, days = self.problem, np.arange(len(self.problem.columns))
        trades = (problem.opens[:, None] <= days) & (days < problem.closes[:, None])
        means: Floats = problem.means[problem.rows[:, None], problem.columns] * trades
        return means

    @cached_property
    def dry_risks(self) -> Floats:
        """Of the outlook's days. A machine's own risks take no account of a neighbour that uses up the site's limit."""
        before = np.column_stack([self.problem.balance, self.solution.balances[:, : OUTLOOK_DAYS - 1]])
        left_empty = (before == 0) & ~(self.loads > 0) & (self.means[OUTLOOK] > 0)
        crowded_out = left_empty & (np.isfinite(self.problem.site_limit) & ~self.problem.takes)[:, None]
        return np.where(crowded_out, 1.0, self.solution.dry_risks[OUTLOOK].clip(0, 1))

    @cached_property
    def shares_a_visit(self) -> Bools:
        """Whether another machine of its site is visited on the day of its order."""
        visited = (self.new_loads >= 0) | (self.morning.due[:, : self.new_loads.shape[1]] >= 0)
        at_site = by_site(visited.astype(float), self.problem.site, "sum")
        shares: Bools = at_site[np.arange(len(at_site)), self.solution.visit_day] > 1
        return shares

    @cached_property
    def borrows(self) -> Bools:
        """Whether a machine is planned from the forecast of the one that it is like."""
        borrows: Bools = self.demand.ids[self.morning.rows].to_numpy(object) == self.machines.like
        borrows &= self.machines.ids.to_numpy(object) != self.machines.like
        return borrows

    @cached_property
    def silent_days(self) -> Ints:
        """See `Demand`. It is 0 for a machine that is known not to trade, or to have been out of service."""
        machines, first_day = self.machines, self.morning.first_day
        silent = self.demand.silent_days[self.morning.rows]
        explained = (machines.back_on >= first_day - silent) | (machines.closes < first_day)
        return np.where(self.borrows | explained, 0, silent)

    def dates(self, days: Ints) -> np.ndarray:
        return (self.morning.first_day + days).astype("M8[D]").astype("M8[us]")

    def date(self, day: int) -> date:
        return day_date(self.morning.first_day + day)
