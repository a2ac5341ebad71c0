"""Rows become dense arrays, and values that say nothing about demand are masked."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cashcast.arrays import Bools, Floats, Ints
from cashcast.history import UPTIME, Observations
from cashcast.models.calendar.predictors import closed_by_predictors
from cashcast.models.cleaning.bases import base_values, lifts, signs_of
from cashcast.models.cleaning.closures import closed_holidays, closed_seasons, closed_weekdays
from cashcast.models.cleaning.outages import count_units, find_outages, openings, shut_for_occasions
from cashcast.models.cleaning.outliers import reversals, wild_values
from cashcast.models.cleaning.stockouts import first_guess
from cashcast.pipeline.preparing.dense import dense_covariates, dense_predictors, densify
from cashcast.pipeline.preparing.opening_hours import ALL_DAY
from cashcast.pipeline.preparing.places import holiday_numbers
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.stage import chunk_stage, say

_NEARLY_ALL = 0.9  # of the periods in which a series paid; what is left is too little to stand for it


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

    raw       (nodes, history): the net outflow as reported, times the sign; NaN where unknown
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
    predictors  (nodes, predictors, history + future): likewise
    signs       -1 for a node that only takes cash in, and so is modelled with its sign turned; else 1
    overmasked  whether ignored periods and downtime cover nearly all that it paid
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
    predictors: Floats
    signs: Floats
    overmasked: Bools


@chunk_stage("clean")
def clean(observations: Observations, setup: Setup) -> Cleaned:
    """Takes long rows, and gives a dense array with outages, outliers and closed periods masked."""
    length = setup.timeline.length
    nodes, raw = densify(observations, setup)
    signs = signs_of(raw)
    raw[signs < 0] = 0 - raw[signs < 0]
    covariates, predictors = dense_covariates(observations, setup), dense_predictors(observations, setup)
    special = setup.calendars.special_periods(nodes, setup.hierarchy, setup.timeline)
    given = setup.calendars.given_factors(nodes, setup.hierarchy, setup.timeline, setup.summed)

    paid_while_shut = (given[:, :length] == 0) & (raw != 0)
    ignored = np.isnan(given[:, :length]) | paid_while_shut
    values, marks, overmasked = _without_the_users_masks(raw, ignored, covariates.get(UPTIME))
    was_open = (marks == Mark.DOWNTIME) | ((marks == Mark.IGNORED) & (raw != 0))

    outliers = wild_values(values, special | (given[:, :length] > 1)) | reversals(values)
    values[outliers], marks[outliers] = np.nan, Mark.OUTLIER

    closed = _closures(np.where(was_open, 1.0, values), nodes, predictors, setup) | (given == 0)
    closed[:, :length] &= ~(paid_while_shut & ~np.isnan(values))
    values[closed[:, :length]] = np.nan
    values[np.arange(length) < openings(values)[:, None]] = np.nan

    outages = find_outages(values)
    masked = outages.masked & ~shut_for_occasions(values, outages.masked, special & setup.cadence.daily)
    values[masked], marks[masked] = np.nan, Mark.OUTAGE
    down = np.where(masked[np.arange(len(nodes)), outages.since], outages.since, -1)

    bases, negative = _bases(values, signs, setup), np.count_nonzero(values < 0, axis=1) > 0
    values -= bases[:, None]
    signed = np.count_nonzero(values < 0, axis=1) > 0
    units = trusted_units(values, setup) * ~signed
    lift = lifts(values, signed)
    values += lift[:, None]

    states = _states(raw, values, closed, down, setup)
    stopped, inactive = (np.count_nonzero(states == state) for state in (State.STOPPED, State.INACTIVE))
    say(f"Masked {masked.sum():,} periods of outage. Series stopped: {stopped:,}; inactive: {inactive:,}.")
    return Cleaned(
        nodes=nodes,
        raw=raw,
        values=values,
        marks=marks,
        closed=closed,
        states=states,
        offsets=lift - bases,
        bases=bases,
        signed=signed,
        negative=negative,
        units=units,
        down=down,
        covariates=covariates,
        predictors=predictors,
        signs=signs,
        overmasked=overmasked,
    )


def _without_the_users_masks(
    raw: Floats, ignored: Bools, uptime: Floats | None
) -> tuple[Floats, NDArray[np.int8], Bools]:
    """The values and marks after ignored periods and downtime, and the series of which they hide nearly all.

    Where they hide its latest payout too, nothing is left to forecast from, and so the series is taken as reported.
    """
    values, marks = raw.copy(), np.zeros(raw.shape, np.int8)
    ignored = ignored & ~np.isnan(raw)
    values[ignored], marks[ignored] = np.nan, Mark.IGNORED
    if uptime is not None:
        short = (uptime < ALL_DAY) & (values >= 0)
        values[short], marks[short] = first_guess(values[short], uptime[short]), Mark.DOWNTIME

    paid = np.abs(raw) > 0
    overmasked = (paid & np.isnan(values)).sum(axis=1) > _NEARLY_ALL * paid.sum(axis=1)
    latest_payouts = raw.shape[1] - 1 - paid[:, ::-1].argmax(axis=1)
    restored = overmasked & np.isnan(values[np.arange(len(raw)), latest_payouts])
    values[restored], marks[restored] = raw[restored], Mark.KEPT
    return values, marks, overmasked


def _bases(values: Floats, signs: Floats, setup: Setup) -> Floats:
    if setup.settings.intermittent.base is not None:
        return signs * setup.settings.intermittent.base
    return np.where(_enough(values, setup), base_values(values), 0.0)


def _states(raw: Floats, values: Floats, closed: Bools, down: Ints, setup: Setup) -> Ints:
    states = np.where((values > 0).any(axis=1), State.LIVE, State.CONSTANT)
    last_row = setup.timeline.length - 1 - np.isnan(raw)[:, ::-1].argmin(axis=1)
    states[(down >= 0) & (last_row - down >= setup.cadence.stopped_after)] = State.STOPPED
    silent = np.isnan(raw[:, -setup.cadence.inactive_after :]).all(axis=1)
    states[silent & ~_is_out_of_season(raw, closed, last_row, setup)] = State.INACTIVE
    return states


def _is_out_of_season(raw: Floats, closed: Bools, last_row: Ints, setup: Setup) -> Bools:
    """Whether a series is closed for the season, and is not yet long overdue by last year's dates."""
    length, year, patience = (
        setup.timeline.length,
        round(setup.timeline.frequency.per_year),
        setup.cadence.inactive_after,
    )
    traded_last_year = np.abs(raw[:, :-year]) > 0
    overdue = (traded_last_year & (np.arange(year, length) > last_row[:, None])).sum(axis=1)
    out_of_season: Bools = closed[:, :length][:, -patience:].all(axis=1) & (overdue < patience)
    return out_of_season


def _closures(values: Floats, nodes: Ints, predictors: Floats, setup: Setup) -> Bools:
    timeline, calendars = setup.timeline, setup.calendars
    closed = closed_seasons(values, timeline.horizon, round(timeline.frequency.per_year))
    if setup.predictors:
        closed |= closed_by_predictors(values, predictors)
    if setup.cadence.daily:
        closed |= _closed_weekdays(values, calendars.worked_weekends(nodes, timeline), timeline.horizon)
        for number in np.unique(calendars.of_node[nodes]).tolist() if setup.settings.calendar.enabled else ():
            rows, holidays = calendars.of_node[nodes] == number, holiday_numbers(calendars.holidays[number], timeline)
            closed[rows] |= closed_holidays(values[rows], closed[rows], holidays)
    return closed


def _closed_weekdays(values: Floats, worked: Bools, horizon: int) -> Bools:
    """A site that shuts at weekends opens on those that its country works, if it has done so on most of them."""
    if not worked.any():
        return closed_weekdays(values, horizon)
    past, trading = worked[:, :-horizon], np.abs(values) > 0
    opens = 2 * (past & trading).sum(axis=1) > (past & np.maximum.accumulate(trading, axis=1)).sum(axis=1)
    closed: Bools = closed_weekdays(np.where(past, np.nan, values), horizon) & ~(worked & opens[:, None])
    return closed


def trusted_units(values: Floats, setup: Setup) -> Floats:
    """What each node counts; 0 for amounts, or where too few values are known to tell."""
    return count_units(values) * _enough(values, setup)


def _enough(values: Floats, setup: Setup) -> Bools:
    """With fewer known values, a common value or a common divisor is a coincidence."""
    enough: Bools = np.count_nonzero(~np.isnan(values), axis=1) >= setup.cadence.least_to_fit
    return enough
