"""The rules by which banks refill, each with the parameters that would have suited the fleet best."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models.refills.replay import Past, Policy, ReplayTotals, replay

Rule = Callable[[Past, Ints, Floats], Policy]  # takes each machine's count of days and its safety margin

CYCLES = (1, 2, 3, 4, 5, 7, 10, 15, 20)  # service days: from daily to monthly
LOADS = (*range(3, 17), 21, 28, 42)  # days of usual demand
_MARGINS = np.arange(8, 25) / 10  # times the usual demand; from running dry on purpose to over twice the need
_SAMPLE = 150  # machines that the parameters are chosen on; two numbers need no more


def best_rule(past: Past, rule: Rule, counts: Sequence[int]) -> tuple[int, float, ReplayTotals]:
    """The count of days and the margin that cost least, with hindsight, and their outcome."""
    machines = len(past.demand)
    sample = np.linspace(0, machines - 1, min(machines, _SAMPLE)).astype(np.int64)
    copies, margins = past.take(np.tile(sample, len(_MARGINS))), _MARGINS.repeat(len(sample))
    costs = [replay(copies, rule(copies, np.full(len(margins), count), margins)).cost for count in counts]
    cheapest = np.reshape(costs, (-1, len(sample))).sum(axis=1).argmin()
    count, margin = list(product(counts, _MARGINS.tolist()))[cheapest]
    return count, margin, replay(past, rule(past, np.full(machines, count), np.full(machines, margin)))


def fixed_cycle(past: Past, cycle: Ints, margin: Floats) -> Policy:
    """Visit on every `cycle`-th service day, machines taking turns, with the usual demand until the next visit."""

    def policy(day: int, balance: Floats, due: Floats) -> Floats:
        visit = past.service_day(day, past.lead)
        until_visit = _usual_until(past, day, visit)
        wanted = margin * (_usual_until(past, day, past.service_day(day, past.lead + cycle)) - until_visit)
        in_turn = (past.turns[:, day] + np.arange(len(balance))) % cycle == 0
        return np.where(in_turn, _load(past, wanted, _position(past, day, balance, due) - until_visit), np.nan)

    return policy


def min_max(past: Past, days: Ints, margin: Floats) -> Policy:
    """Order when the balance may not last until the visit after next, and load `days` of usual demand."""

    def policy(day: int, balance: Floats, due: Floats) -> Floats:
        until_visit, until_next, until_third = (
            _usual_until(past, day, past.service_day(day, past.lead + later)) for later in range(3)
        )
        wanted = np.maximum(days * past.usual[:, day : day + 7].mean(axis=1), margin * (until_third - until_visit))
        position = _position(past, day, balance, due)
        return np.where(position < margin * until_next, _load(past, wanted, position - until_visit), np.nan)

    return policy


def _usual_until(past: Past, day: int, stop: Ints) -> Floats:
    """What a spreadsheet expects on the morning of `day`, from then until each machine's `stop`."""
    week = np.pad(past.usual[:, day : day + 7], ((0, 0), (1, 0))).cumsum(axis=1)
    weeks, rest = np.divmod(stop - day, 7)
    usual: Floats = weeks * week[:, -1] + week[np.arange(len(week)), rest]
    return usual


def _position(past: Past, day: int, balance: Floats, due: Floats) -> Floats:
    """The balance, counting what is on order."""
    on_order = np.nan_to_num(due[:, day : int(past.service_day(day, past.lead).max()) + 1])
    swapped = np.where(on_order.any(axis=1), on_order.max(axis=1), balance)
    return np.where(past.adds, balance + on_order.sum(axis=1), swapped)


def _load(past: Past, wanted: Floats, left: Floats) -> Floats:
    """Whole bundles that bring the balance up to `wanted`, if `left` is expected to be found."""
    kept = past.adds * np.maximum(left, 0)
    bundles = np.minimum(np.ceil((wanted - kept) / past.bundle), np.floor((past.capacity - kept) / past.bundle))
    load: Floats = bundles * past.bundle
    return load
