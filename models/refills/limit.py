"""A limit on the fleet's visits in a day: priced into every machine's plan, and then enforced."""

from collections.abc import Callable

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.refills.problem import BARRED, OPEN, RefillProblem, Solution

Planner = Callable[[Ints], None]  # plans these machines and their sites again, as the problem now stands

_SAMPLE = 400  # machines that the prices are found on; a day's visits are then known to about a tenth
_ROUNDS = 12  # of adjusting the prices; enough for one to climb to 60 times the cost of a visit
_FIRST_STEP = 0.25  # of a visit's cost
_FASTER, _SLOWER = 1.5, 0.5  # a price's step, when it goes on in its direction and when it turns


def keep_within_limit(problem: RefillProblem, solution: Solution, room: Ints, plan: Planner) -> None:
    """Change `solution`, and the problem's prices and barred days, until no day has more new visits than its `room`."""
    if ((solution.loads >= 0).sum(axis=0) <= room).all():
        return
    _find_prices(problem, solution, room, plan)
    problem.prices[solution.visit_day.min()] = 0  # no later order can use that day's room, so none of it is held back
    plan(np.arange(len(problem.rows)))
    _bar_excess(problem, solution, room, plan)


def _find_prices(problem: RefillProblem, solution: Solution, room: Ints, plan: Planner) -> None:
    """A surcharge for each day at which its expected visits just fit: the limit's Lagrange multipliers.

    They make loads larger, and move visits off the busy days, before any machine has to be turned away. Each rises
    while its day is over the limit and falls while it is under, by a step that adapts as Rprop's does.
    """
    machines, shown = len(problem.rows), len(room)
    sample = np.linspace(0, machines - 1, min(machines, _SAMPLE)).astype(np.int64)
    first_step = _FIRST_STEP * (problem.visit_cost.mean() + problem.stop_shares.mean() or problem.dry_day_cost.mean())
    prices, steps, before = np.zeros(shown), np.full(shown, first_step / _FASTER), np.zeros(shown)
    for _ in range(_ROUNDS):
        direction = np.sign(solution.visit_chances[sample].mean(axis=0) * machines - room)
        direction[(direction < 0) & (prices == 0)] = 0
        steps *= np.where(direction * before < 0, _SLOWER, np.where(direction != 0, _FASTER, 1))
        prices, before = np.maximum(prices + direction * steps, 0), direction
        problem.prices[:] = _extended(
            prices, solution.visit_chances[sample].any(axis=0) | (prices > 0), len(problem.prices)
        )
        plan(sample)


def _extended(prices: Floats, used: Bools, days: int) -> Floats:
    """Later days cost the mean of those that are shown, so that no visit is put off just to be out of sight."""
    return np.append(prices, np.full(days - len(prices), prices[used].mean() if used.any() else 0.0))


def _bar_excess(problem: RefillProblem, solution: Solution, room: Ints, plan: Planner) -> None:
    """On the first day that has too many visits, keep those that save most, and bar the day to every other machine.

    Those that wanted it are planned again, so each moves to an earlier day that has room or to a later one, whichever
    costs it less. Every round settles a day for good.
    """
    while (over := np.flatnonzero((solution.loads >= 0).sum(axis=0) > room)).size:
        day = over[0]
        wanting = np.flatnonzero(solution.loads[:, day] >= 0)
        demand = problem.means[problem.rows[wanting], problem.columns[day]]
        order = np.lexsort((-demand, -solution.gains[wanting, day]))  # of those that save alike, the busiest is first
        kept, displaced = np.split(wanting[order], [room[day]])
        problem.service[problem.service[:, day] == OPEN, day] = BARRED
        problem.service[kept, day] = OPEN
        plan(displaced)
