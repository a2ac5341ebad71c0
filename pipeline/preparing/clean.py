"""Rows become dense arrays, and values that say nothing about demand are masked."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cashcast.arrays import Bools, Floats, Ints
from cashcast.history import Observations
from cashcast.models.cleaning.bases import base_values, lifts
from cashcast.models.cleaning.closures import closed_holidays, closed_seasons, closed_weekdays
from cashcast.models.cleaning.outages import count_units, find_outages, openings
from cashcast.models.cleaning.outliers import reversals, wild_values
from cashcast.models.cleaning.stockouts import first_guess
from cashcast.pipeline.calendar.places import holiday_numbers
from cashcast.pipeline.preparing.dense import dense_covariates, densify
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.stage import chunk_stage, say

LEAST_TO_FIT = {"D": 28, "W": 8, "M": 6}  # known periods: four of each weekday, or about a season of coarser data
_INACTIVE_AFTER = {"D": 56, "W": 8, "M": 6}  # periods with no row: far longer than a repair takes
_STOPPED_AFTER = {"D": 14, "W": 2, "M": 2}  # periods at zero: most faults are mended sooner
_ALL_DAY = 0.99  # uptime; a refill itself takes a quarter of an hour
_BRIEF = 3  # days; a site may shut this long for a holiday


class Mark(IntEnum):
    KEPT = 0
    OUTAGE = 1
    OUTLIER = 2
    DOWNTIME = 3
    IGNORED = 4


class State(IntEnum):
    LIVE = 0
    CONSTANT = 1
    STOPPED = 2
    INACTIVE = 3


@dataclass(frozen=True)
class Cleaned:
    """A chunk of nodes, ready to model. Each later stage adds its own fields to these, in a subclass.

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
    covariates  (nodes, history) by name: each period's mean; NaN where not given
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
    covariates: Mapping[str, Floats]


@chunk_stage("clean")
def clean(observations: Observations, setup: Setup) -> Cleaned:
    """Takes long rows, and gives a dense array with outages, outliers and closed periods masked."""
    timeline, unit = setup.timeline, setup.timeline.frequency.unit
    nodes, raw = densify(observations, setup)
    covariates = dense_covariates(observations, setup)
    values, marks = raw.copy(), np.zeros(raw.shape, np.int8)
    special = setup.calendars.special_periods(nodes, setup.hierarchy, timeline)

    given = setup.calendars.given_factors(nodes, setup.hierarchy, timeline, setup.summed)
    ignored = np.isnan(given[:, : timeline.length]) & ~np.isnan(raw)
    short = (
        (covariates["uptime"] < _ALL_DAY) & (raw >= 0) & ~ignored if "uptime" in covariates else np.zeros_like(ignored)
    )
    marks[ignored], marks[short], values[ignored] = Mark.IGNORED, Mark.DOWNTIME, np.nan
    if short.any():
        values[short] = first_guess(raw[short], covariates["uptime"][short])

    outliers = wild_values(values, special | (given[:, : timeline.length] > 1)) | reversals(values)
    values[outliers], marks[outliers] = np.nan, Mark.OUTLIER
    closed = _closures(np.where(short | (ignored & (raw != 0)), 1.0, values), nodes, setup) | (given == 0)
    values[closed[:, : timeline.length]] = np.nan
    values[np.arange(timeline.length) < openings(values)[:, None]] = np.nan

    outages = find_outages(values)
    masked = outages.masked & ~(special & _is_brief(outages.masked) & (unit == "D"))  # shut for a holiday: an effect
    values[masked], marks[masked] = np.nan, Mark.OUTAGE
    down = np.where(masked[np.arange(len(nodes)), outages.since], outages.since, -1)

    base = setup.settings.intermittent.base
    bases = np.where(_enough(values, setup), base_values(values), 0.0) if base is None else np.full(len(nodes), base)
    negative = np.count_nonzero(values < 0, axis=1) > 0
    values -= bases[:, None]
    signed = np.count_nonzero(values < 0, axis=1) > 0
    units = trusted_units(values, setup) * ~signed
    lift = lifts(values, signed)
    values += lift[:, None]

    states = np.where((values > 0).any(axis=1), State.LIVE, State.CONSTANT)
    last_row = timeline.length - 1 - np.isnan(raw)[:, ::-1].argmin(axis=1)
    states[(down >= 0) & (last_row - down >= _STOPPED_AFTER[unit])] = State.STOPPED
    states[np.isnan(raw[:, -_INACTIVE_AFTER[unit] :]).all(axis=1)] = State.INACTIVE
    stopped, inactive = (np.count_nonzero(states == state) for state in (State.STOPPED, State.INACTIVE))
    say(f"Masked {masked.sum():,} periods of outage. Series stopped: {stopped:,}; inactive: {inactive:,}.")
    return Cleaned(
        nodes, raw, values, marks, closed, states, lift - bases, bases, signed, negative, units, down, covariates
    )


def _closures(values: Floats, nodes: Ints, setup: Setup) -> Bools:
    timeline, calendars = setup.timeline, setup.calendars
    closed = closed_seasons(values, timeline.horizon, round(timeline.frequency.per_year))
    if timeline.frequency.unit == "D":
        closed |= closed_weekdays(values, timeline.horizon)
        for number in np.unique(calendars.of_node[nodes]).tolist() if setup.settings.calendar.enabled else ():
            rows, holidays = calendars.of_node[nodes] == number, holiday_numbers(calendars.holidays[number], timeline)
            closed[rows] |= closed_holidays(values[rows], closed[rows], holidays)
    return closed


def trusted_units(values: Floats, setup: Setup) -> Floats:
    """What each node counts; 0 for amounts, or where too few values are known to tell."""
    return count_units(values) * _enough(values, setup)


def _enough(values: Floats, setup: Setup) -> Bools:
    """With fewer known values, a common value or a common divisor is a coincidence."""
    enough: Bools = np.count_nonzero(~np.isnan(values), axis=1) >= LEAST_TO_FIT[setup.timeline.frequency.unit]
    return enough


def _is_brief(masked: Bools) -> Bools:
    """Where neither of the periods _BRIEF away is masked too."""
    padded = np.pad(masked, ((0, 0), (_BRIEF, _BRIEF)))
    return ~(padded[:, : -2 * _BRIEF] | padded[:, 2 * _BRIEF :])
