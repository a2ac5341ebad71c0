"""The rules by which banks refill, each with the parameters that would have suited the fleet best.

fixed cycle  a visit on every nth service day
min/max      a visit when the balance may not last until the visit after next
band         the same, and for a machine that takes deposits also when it may be full, or above a mark, by then
can-order    the same, and where a van stops anyway it also serves the machines that will be due soon
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.refills.replay import Past, Policy, ReplayTotals, replay

_WEEK = 7
_CYCLES = (1, 2, 3, 4, 5, 7, 10, 15, 20)  # service days: from daily to monthly
_LOADS = (*range(3, 17), 21, 28, 42)  # days of usual demand
_MARGINS = (np.arange(8, 25) / 10).tolist()  # times the usual demand; from running dry on purpose to twice the need
_DEVIATIONS = (np.arange(17) / 4).tolist()  # standard deviations of the net flow, kept clear of empty and of full
_MARKS = (1.0, 0.8, 0.6, 0.45, 0.3)  # shares of the capacity above which deposits are collected, to save their interest
_EARLY = (0, 1, 2, 3, 5, 8)  # days before it is due on which a machine joins its neighbour's stop
_SAMPLE = 150  # sites that the parameters are chosen on; a few numbers need no more
_COPIES = 5000  # of machines that are replayed at once, each with other parameters: some tens of megabytes


class _Parameters(NamedTuple):
    """`days` is a cycle or a load. `margin` is one of `_MARGINS`, or with deposits one of `_DEVIATIONS`."""

    days: int
    margin: float


class _Choice(NamedTuple):
    """A rule's parameters for the machines that only pay out, and for those that take deposits."""

    plain: _Parameters = _Parameters(1, 1.0)
    deposits: _Parameters = _Parameters(1, 1.0)
    early: int = 0
    mark: float = 1.0


_Rule = Callable[[Past, Ints, Floats, Ints, Floats], Policy]  # takes each machine's days, margin, early days and mark


@dataclass(frozen=True)
class TunedRule:
    name: str
    description: str
    totals: ReplayTotals


def tuned_rules(past: Past) -> list[TunedRule]:
    """The rules that suit this kind of fleet, each with the parameters that cost least in hindsight."""
    cycle, limits = _tune(past, fixed_cycle, _CYCLES), _tune(past, min_max, _LOADS)
    if past.takes_deposits.any():
        marks = [limits._replace(mark=mark) for mark in _MARKS]
        limits = _cheapest(_sample(past, past.takes_deposits), min_max, marks)
        if limits.mark < 1:
            limits = _tune(past, min_max, _LOADS, limits)
    cycle_text = _describe(
        past,
        cycle,
        "every {days} service days, load {margin:g} times the usual demand",
        "every {days} service days, leave the usual net payout and {margin:g} standard deviations",
    )
    limits_text = (
        "below {margin:g} times the usual demand until the next visit, load {days} days",
        "within {margin:g} standard deviations of empty or full by the next visit, leave {days} days of net payout"
        + (f"; collect above {limits.mark:.0%} of the capacity" if limits.mark < 1 else ""),
    )
    rules = [
        TunedRule("fixed cycle", cycle_text, _replay(past, fixed_cycle, [cycle])),
        TunedRule(
            "band" if past.takes_deposits.any() else "min/max",
            _describe(past, limits, *limits_text),
            _replay(past, min_max, [limits]),
        ),
    ]
    if len(np.unique(past.site)) < len(past.site):
        sample = _sample(past, np.ones(len(past.site), bool))
        joint = _cheapest(sample, min_max, [limits._replace(early=early) for early in _EARLY])
        joint = _tune(past, min_max, _LOADS, joint)
        text = f"{_describe(past, joint, *limits_text)}; at a stop, also serve those due within {joint.early} days"
        rules.append(TunedRule("can-order", _singular(text), _replay(past, min_max, [joint])))
    return rules


def fixed_cycle(past: Past, cycle: Ints, margin: Floats, early: Ints, mark: Floats) -> Policy:
    """Visit on every `cycle`-th service day, sites taking turns, with what is needed until the next visit."""
    mornings = (past.visit_day >= 0).cumsum(axis=1) - 1

    def policy(day: int, balance: Floats, due: Floats) -> tuple[Ints, Floats]:
        visit, following = past.visit(day), past.visit(day, cycle)
        until_visit = _until(past.usual, day, visit)
        between = _until(past.usual, day, following) - until_visit
        cushion = margin * np.sqrt(_until(past.variance, day, following) - _until(past.variance, day, visit))
        wanted = np.where(past.takes_deposits, _within_band(past, between, cushion), margin * between)
        in_turn = (mornings[:, day] + past.site) % cycle == 0
        return visit, _load(past, day, in_turn, wanted, _position(past, day, balance, due) - until_visit)

    return policy


def min_max(past: Past, days: Ints, margin: Floats, early: Ints, mark: Floats) -> Policy:
    """Order when the balance may leave its limits before the visit after next, and load `days` of usual demand."""

    def policy(day: int, balance: Floats, due: Floats) -> tuple[Ints, Floats]:
        visits = [past.visit(day, later) for later in range(3)]
        until_visit, until_next, until_third = (_until(past.usual, day, visit) for visit in visits)
        daily, position = past.usual[:, day : day + _WEEK].mean(axis=1), _position(past, day, balance, due)
        cushion = margin * np.sqrt(_until(past.variance, day, visits[1]))
        highest = np.minimum(mark * past.capacity, past.capacity - cushion)

        def is_due(sooner: Ints | int) -> Bools:
            expected = position - until_next - sooner * daily
            leaves_band = (past.pays_out & (expected < cushion)) | (expected > highest)
            runs_low = position < margin * until_next + sooner * daily
            is_either: Bools = np.where(past.takes_deposits, leaves_band, runs_low)
            return is_either

        wanted = np.where(
            past.takes_deposits,
            _within_band(past, days * daily, cushion),
            np.maximum(days * daily, margin * (until_third - until_visit)),
        )
        van_comes = past.in_site(is_due(0) & (past.visit_day[:, day] >= 0)) > 0
        ordered = is_due(0) | (van_comes & is_due(early))
        return visits[0], _load(past, day, ordered, wanted, position - until_visit)

    return policy


def _tune(past: Past, rule: _Rule, counts: Sequence[int], start: _Choice | None = None) -> _Choice:
    """The parameters of the machines that only pay out, and then those of the others."""
    best = start or _Choice()
    if not past.takes_deposits.all():
        choices = [best._replace(plain=_Parameters(*each)) for each in product(counts, _MARGINS)]
        best = _cheapest(_sample(past, ~past.takes_deposits), rule, choices)
    if past.takes_deposits.any():
        choices = [best._replace(deposits=_Parameters(*each)) for each in product(counts, _DEVIATIONS)]
        best = _cheapest(_sample(past, past.takes_deposits), rule, choices)
    return best


def _sample(past: Past, machines: Bools) -> Past:
    """Whole sites that have some of these machines, spread over the fleet."""
    sites = np.unique(past.site[machines])
    chosen = sites[np.linspace(0, len(sites) - 1, min(len(sites), _SAMPLE)).astype(np.int64)]
    sample = past.take(np.flatnonzero(np.isin(past.site, chosen)))
    return replace(sample, site=np.searchsorted(chosen, sample.site))


def _cheapest(past: Past, rule: _Rule, choices: Sequence[_Choice]) -> _Choice:
    """Of those that meet the fleet's availability, or else of those that come nearest."""
    scores: list[tuple[float, float]] = []
    at_once = max(_COPIES // len(past.site), 1)
    for first in range(0, len(choices), at_once):
        batch = choices[first : first + at_once]
        totals = _replay(past, rule, batch)
        failures = (totals.dry_days + totals.full_days).reshape(len(batch), -1)
        excess = np.maximum(np.nansum(failures - past.allowance, axis=1), 0)
        scores += zip(excess.tolist(), totals.cost.reshape(len(batch), -1).sum(axis=1).tolist(), strict=True)
    return choices[scores.index(min(scores))]


def _replay(past: Past, rule: _Rule, choices: Sequence[_Choice]) -> ReplayTotals:
    """A copy of the fleet for each choice, all at once."""
    copy, machine = np.divmod(np.arange(len(choices) * len(past.site)), len(past.site))
    every_cycle = math.lcm(*_CYCLES)  # each copy's sites are numbered a multiple of this apart, and so keep their turns
    offset = every_cycle * (past.site.max() // every_cycle + 1)
    copies = replace(past.take(machine), site=past.site[machine] + copy * offset)
    plain, deposits, early, mark = (np.array(each)[copy] for each in zip(*choices, strict=True))
    days, margin = np.where(copies.takes_deposits[:, None], deposits, plain).T
    return replay(copies, rule(copies, days.astype(np.int64), margin, early, mark))


def _describe(past: Past, choice: _Choice, plain: str, deposits: str) -> str:
    texts = []
    if not past.takes_deposits.all():
        texts.append(plain.format(**choice.plain._asdict()))
    if past.takes_deposits.any():
        texts.append(deposits.format(**choice.deposits._asdict()))
    return _singular("; with deposits, ".join(texts))


def _singular(text: str) -> str:
    return re.sub(r"(?<![\d.])(1 (?:service day|standard deviation|day))s", r"\1", text)


def _until(by_weekday: Floats, day: int, stop: Ints) -> Floats:
    """The sum that a spreadsheet expects on the morning of `day`, from then until each machine's `stop`."""
    week = np.pad(by_weekday[:, day : day + _WEEK], ((0, 0), (1, 0))).cumsum(axis=1)
    weeks, rest = np.divmod(stop - day, _WEEK)
    total: Floats = weeks * week[:, -1] + week[np.arange(len(week)), rest]
    return total


def _within_band(past: Past, payout: Floats, cushion: Floats) -> Floats:
    """The balance for a machine that takes deposits: its net payout and a cushion, but with as much room above."""
    wanted = np.maximum(payout, 0) + past.pays_out * cushion
    return np.minimum(wanted, np.maximum(past.capacity - cushion, past.capacity / 2))


def _position(past: Past, day: int, balance: Floats, due: Floats) -> Floats:
    """The balance, counting what is on order."""
    on_order = due[:, day : int(past.visit(day).max()) + 1]
    swapped = np.where(np.isnan(on_order).all(axis=1), balance, np.nan_to_num(on_order).max(axis=1))
    return np.where(past.adds, balance + np.nansum(on_order, axis=1), swapped)


def _load(past: Past, day: int, ordered: Bools, wanted: Floats, left: Floats) -> Floats:
    """Whole bundles that bring the balance up to `wanted`, if `left` is expected to be found. NaN for no order."""
    kept = past.adds * np.maximum(left, 0)
    bundles = np.minimum(np.ceil((wanted - kept) / past.bundle), np.floor((past.most - kept) / past.bundle))
    is_a_visit = (bundles > 0) | (past.takes_deposits & ~past.adds)  # an empty load collects the deposits
    return np.where(ordered & is_a_visit & (past.visit_day[:, day] >= 0), bundles * past.bundle, np.nan)
