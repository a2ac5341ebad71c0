"""What a plan had to assume, and the costs that it cannot believe."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from cashcast.errors import InputError
from cashcast.frames import shown
from cashcast.models.refills import RefillProblem
from cashcast.notices import Notice
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.placed import Placed
from cashcast.pipeline.refills.solved import Solved
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS, allowed_shares
from cashcast.settings.refills import RefillSettings

_MOST_NAMED = 5  # machines in one notice
_COSTS = ("visit_cost", "stop_cost", "dry_day_cost", "full_day_cost", "exchange_rate")
_SET_COSTS = "Set refill.visit_cost and refill.dry_day_cost in the history's currency."
_CHEAP_VISIT = 4.0  # a visit that costs a quarter of one night's interest on a day's cash is in some other currency


def assumptions(solved: Solved, listed: Machines, placed: Placed) -> Iterator[Notice]:
    machines, problem, demand, as_of = solved.machines, solved.problem, solved.demand, solved.date(-1)
    ages = pd.Series(solved.opening.ages, machines.ids).reindex(placed.ids, fill_value=0).to_numpy()
    overdue = placed.ids[placed.days < solved.morning.first_day - ages].unique()
    days = np.arange(solved.morning.due.shape[1])
    in_vain = (solved.morning.due > 0) & ((days < problem.opens[:, None]) | (days >= problem.closes[:, None]))
    idle = ~problem.pays & ~problem.takes & (problem.opens < problem.closes) & (problem.opens < problem.days)
    for ids, message in (
        (
            machines.ids[solved.opening.ages > 0],
            f"Balances from before {as_of} are estimates, with any visits, and lowered by the payout expected since,",
        ),
        (overdue, f"Orders that were due by {as_of} are not counted on, beyond what the balance shows,"),
        (
            machines.ids[np.flatnonzero(in_vain.any(axis=1))],
            "Cash is on order for a day on which the machine is not in service,",
        ),
        (machines.ids[idle], "No payout is forecast, so no visit is planned to fill or to empty the machine,"),
        (demand.ids.difference(listed.ids), "There is a forecast but no balance, and so no plan,"),
    ):
        if len(ids):
            yield Notice("refill", f"{message} for {_some(ids)}.")
    yield from _short_forecast(demand.last_day, as_of)
    yield from _sites_at_odds(listed)
    yield from _currencies_at_par(machines)
    if machines.terms["strap"].each(bool).any() and not machines.terms["notes"].each(bool).any():
        yield Notice("refill", "refill.strap has no effect without the denominations. Give them in refill.notes.")


def check_costs(problem: RefillProblem, machines: Machines, settings: RefillSettings) -> list[Notice]:
    """Warn of costs that are absurd beside the amounts. If they are the defaults, and absurd for most, refuse them.

    Serving a machine costs sqrt(2 · visit · daily · interest) + daily · interest a day, at the economic order quantity.
    """
    daily = np.abs(problem.means.mean(axis=1))[problem.rows] * (problem.opens < problem.closes)
    visit = problem.visit_cost + problem.stop_shares.max(axis=1)
    serving = np.sqrt(2 * visit * daily * problem.interest) + daily * problem.interest
    not_worth_serving = problem.pays & (serving > problem.dry_day_cost) & np.isnan(allowed_shares(machines))
    too_cheap = (visit > 0) & (daily * problem.interest > _CHEAP_VISIT * visit) & ~not_worth_serving
    too_dear = (daily > 0) & (visit > problem.capacity * problem.exchange_rate)
    findings = (
        (not_worth_serving, "Running dry costs less than being refilled, so few or no visits are planned,"),
        (too_cheap, "A visit costs far less than one night's interest on a day's cash"),
        (too_dear, "A visit costs more than all the cash that the machine can hold"),
    )
    given = {name for name in _COSTS if name in settings.model_fields_set or machines.terms[name].codes.any()}
    absurd = not_worth_serving & ("dry_day_cost" not in given)
    absurd |= (too_cheap | too_dear) & given.isdisjoint({"visit_cost", "stop_cost", "dry_day_cost"})
    if absurd.sum() > (daily > 0).sum() / 2:
        typical = float(f"{np.median(daily[absurd]):.2g}")
        raise InputError(
            f"The default costs make no sense for machines that move about {typical:,.12g} a day: a visit would cost "
            f"{settings.visit_cost:,.12g} and a dry day {settings.dry_day_cost:,.12g}. {_SET_COSTS}"
        )
    return [
        Notice("refill", f"{message} for {_some(machines.ids[found])}. {_SET_COSTS}")
        for found, message in findings
        if found.any()
    ]


def _short_forecast(last_day: date, as_of: date) -> Iterator[Notice]:
    if (last_day - as_of).days < OUTLOOK_DAYS:
        message = f"The forecast ends on {last_day}, so the plan repeats its last week. Give it a longer horizon."
        yield Notice("refill", message)


def _sites_at_odds(machines: Machines) -> Iterator[Notice]:
    names = pd.Index(machines.site, dtype=object).unique()
    if len(alike := names[names.str.strip().str.casefold().duplicated(keep=False)]):
        yield Notice("refill", f"The sites {_some(alike)} are planned apart. If any are one site, spell them alike.")
    for name, stricter in (("stop_cost", "highest"), ("site_limit", "lowest")):
        term = machines.terms[name]
        in_cells = (term.codes > 0) & (machines.site != "")
        distinct = pd.Series(term.each()[in_cells]).groupby(machines.site[in_cells]).nunique()
        if len(sites := distinct.index[distinct > 1]):
            message = (
                f"A site has one {name}, but its machines give several. The {stricter} is used for {_some(sites)}."
            )
            yield Notice("refill", message)


def _currencies_at_par(machines: Machines) -> Iterator[Notice]:
    currencies = pd.Index(machines.currency).unique().sort_values()
    if len(currencies) > 1 and not any(machines.terms[name].codes.any() for name in _COSTS):
        yield Notice(
            "refill",
            f"The currencies {_some(currencies)} are all taken to be worth the same. Give the machines a column "
            "exchange_rate, with the worth of one unit in the currency of the costs.",
        )


def _some(ids: pd.Index) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(map(shown, ids[:_MOST_NAMED])) + more
