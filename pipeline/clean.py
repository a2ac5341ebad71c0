"""Rows become dense arrays, and values that say nothing about demand are masked."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cashcast.arrays import Bools, Floats, Ints
from cashcast.history import Observations
from cashcast.models.cleaning.closures import closed_seasons, closed_weekdays
from cashcast.models.cleaning.outages import count_units, find_outages, openings
from cashcast.models.cleaning.outliers import reversals, wild_values
from cashcast.models.intermittent import classify
from cashcast.pipeline.plan import Plan

LEAST_TO_FIT = {"D": 28, "W": 8, "M": 6}  # known periods
_INACTIVE_AFTER = {"D": 56, "W": 8, "M": 6}  # periods with no row
_STOPPED_AFTER = {"D": 14, "W": 2, "M": 2}  # periods at zero
_LONGEST_DEPARTURE = 4  # periods away from a base, on average
_BRIEF = 3  # days; a site may shut this long for a holiday
_LIFT = 3.0  # standard deviations above zero at which a signed series is modelled: an ordinary ATM's proportions


class Mark(IntEnum):
    KEPT = 0
    OUTAGE = 1
    OUTLIER = 2


class State(IntEnum):
    LIVE = 0
    CONSTANT = 1
    STOPPED = 2
    INACTIVE = 3


@dataclass(frozen=True)
class Cleaned:
    """A chunk of nodes, ready to model.

    raw       (nodes, history) as reported; NaN where unknown
    values    raw + offset, never negative; NaN where unknown, masked, closed or not yet open
    marks     (nodes, history) of Mark
    closed    (nodes, history + future)
    states    of State
    offsets   minus the base value, plus whatever lifts a signed series above zero
    bases     the value that means no demand
    signed    whether departures from the base go both ways
    negative  whether its forecasts may be negative
    units     what the series counts, or 0 for amounts
    down      where an outage or stop that is still going on began, or -1
    """

    nodes: Ints
    raw: Floats
    values: Floats
    marks: NDArray[np.int8]
    closed: Bools
    states: Ints
    offsets: Floats
    bases: Floats
    signed: Bools
    negative: Bools
    units: Floats
    down: Ints


def clean(observations: Observations, plan: Plan) -> Cleaned:
    timeline, unit = plan.timeline, plan.timeline.frequency.unit
    nodes, raw = densify(observations, plan)
    values, marks = raw.copy(), np.zeros(raw.shape, np.int8)
    special = plan.calendars.special_periods(nodes, plan.hierarchy, timeline)

    outliers = wild_values(values, special) | reversals(values)
    values[outliers], marks[outliers] = np.nan, Mark.OUTLIER
    closed = closed_seasons(values, timeline.horizon, round(timeline.frequency.per_year))
    if unit == "D":
        closed |= closed_weekdays(values, timeline.horizon)
    values[closed[:, : timeline.length]] = np.nan
    values[np.arange(timeline.length) < openings(values)[:, None]] = np.nan

    outages = find_outages(values)
    masked = outages.masked & ~(special & _is_brief(outages.masked) & (unit == "D"))  # shut for a holiday: an effect
    values[masked], marks[masked] = np.nan, Mark.OUTAGE
    down = np.where(masked[np.arange(len(nodes)), outages.since], outages.since, -1)

    bases = _bases(values, plan)
    negative = np.count_nonzero(values < 0, axis=1) > 0
    values -= bases[:, None]
    signed = np.count_nonzero(values < 0, axis=1) > 0
    units = trusted_units(values, plan) * ~signed
    lift = _lift(values, signed)
    values += lift[:, None]

    states = np.where((values > 0).any(axis=1), State.LIVE, State.CONSTANT)
    last_row = timeline.length - 1 - np.isnan(raw)[:, ::-1].argmin(axis=1)
    states[(down >= 0) & (last_row - down >= _STOPPED_AFTER[unit])] = State.STOPPED
    states[np.isnan(raw[:, -_INACTIVE_AFTER[unit] :]).all(axis=1)] = State.INACTIVE
    return Cleaned(nodes, raw, values, marks, closed, states, lift - bases, bases, signed, negative, units, down)


def densify(observations: Observations, plan: Plan) -> tuple[Ints, Floats]:
    """The nodes of the series that are in the plan, and their (nodes, history) values."""
    timeline, numbers = plan.timeline, plan.hierarchy.series_numbers
    nodes = np.array([numbers.get(name, -1) for name in observations.ids], dtype=np.int64)
    positions = timeline.frequency.periods(observations.days) - timeline.start
    inside = (positions >= 0) & (positions < timeline.length)
    cells, amounts = (observations.series * timeline.length + positions)[inside], observations.values[inside]
    shape, known = (len(nodes), timeline.length), ~np.isnan(amounts)
    sums = np.bincount(cells[known], amounts[known], minlength=np.prod(shape)).reshape(shape).astype(float)
    counts = np.bincount(cells[known], minlength=np.prod(shape)).reshape(shape)
    if plan.gaps_are_zero:
        sums.reshape(-1)[cells[~known][counts.reshape(-1)[cells[~known]] == 0]] = np.nan
    else:
        sums[counts == 0] = np.nan
        if plan.summed:  # a period with days missing is scaled up to its series' usual number of days
            sums *= np.maximum(_usual_rows(counts, plan) / np.maximum(counts, 1), 1)
    return nodes[nodes >= 0], sums[nodes >= 0]


def trusted_units(values: Floats, plan: Plan) -> Floats:
    """What each node counts; 0 for amounts, or where too few values are known to tell."""
    return count_units(values) * _enough(values, plan)


def _usual_rows(counts: Ints, plan: Plan) -> Floats:
    """How many rows each period would have: its length, times the share of days that its series usually reports."""
    timeline = plan.timeline
    days = np.diff(timeline.frequency.first_days(timeline.start + np.arange(timeline.length + 1)))
    shares = np.sort(counts / days, axis=1)
    middle = timeline.length - 1 - (counts > 0).sum(axis=1) // 2
    usual: Floats = np.floor(shares[np.arange(len(counts)), np.maximum(middle, 0), None] * days + 1e-9)
    return usual


def _enough(values: Floats, plan: Plan) -> Bools:
    """With fewer known values, a common value or a common divisor is a coincidence."""
    enough: Bools = np.count_nonzero(~np.isnan(values), axis=1) >= LEAST_TO_FIT[plan.timeline.frequency.unit]
    return enough


def _bases(values: Floats, plan: Plan) -> Floats:
    """A value that dominates is a base if the series keeps coming back to it, and never to zero. Else it is a level."""
    if plan.settings.intermittent.base is not None:
        return np.full(len(values), plan.settings.intermittent.base)
    common = classify(values)[0]
    known = ~np.isnan(values)
    away = known & (values != common[:, None])
    returns = (away[:, :-1] & ~away[:, 1:] & known[:, 1:]).sum(axis=1)
    returning = away.sum(axis=1) <= _LONGEST_DEPARTURE * (returns + 0.5)
    return np.where(_enough(values, plan) & returning & ~(values == 0).any(axis=1), common, 0.0)


def _is_brief(masked: Bools) -> Bools:
    """Where neither of the periods _BRIEF away is masked too."""
    padded = np.pad(masked, ((0, 0), (_BRIEF, _BRIEF)))
    return ~(padded[:, : -2 * _BRIEF] | padded[:, 2 * _BRIEF :])


def _lift(values: Floats, signed: Bools) -> Floats:
    lift, own = np.zeros(len(values)), values[signed]
    mean, spread = np.nanmean(own, axis=1), np.nanstd(own, axis=1)
    spread = np.maximum(spread, np.abs(mean) / 100)
    lift[signed] = np.maximum(_LIFT * spread - mean, spread / 2 - np.nanmin(own, axis=1))
    return lift
