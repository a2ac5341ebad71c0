"""Long rows as (nodes, history) arrays."""

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.history import UPTIME, KnownAhead, Observations
from cashcast.pipeline.preparing.opening_hours import uptime_within_hours
from cashcast.pipeline.preparing.profile import net_outflows
from cashcast.pipeline.preparing.setup import Setup


def densify(observations: Observations, setup: Setup) -> tuple[Ints, Floats]:
    """The nodes of the series that are in the run, and their net outflows."""
    nodes = _nodes(observations, setup)
    shape = (len(nodes), setup.timeline.length)
    sums, counts = _by_period(observations, net_outflows(observations), shape, setup)
    if setup.gaps_are_zero:
        unknown = np.where(np.isnan(observations.values), 1.0, np.nan)
        sums[(counts == 0) & (_by_period(observations, unknown, shape, setup)[1] > 0)] = np.nan
    else:
        sums[counts == 0] = np.nan
        if setup.summed:  # a period with days missing is scaled up to its series' usual number of days
            sums *= np.maximum(_usual_rows(counts, setup) / np.maximum(counts, 1), 1)
    return nodes[nodes >= 0], sums[nodes >= 0]


def dense_covariates(observations: Observations, setup: Setup) -> dict[str, Floats]:
    """Each covariate's mean in each period of history, row for row with `densify`."""
    nodes, absent = _nodes(observations, setup), np.broadcast_to(np.nan, observations.values.shape)
    columns = dict(observations.covariates)
    if UPTIME in columns:
        columns[UPTIME] = uptime_within_hours(observations)
    return {
        name: _means(observations, columns.get(name, absent), nodes, setup.timeline.length, setup)
        for name in setup.covariates
    }


def dense_predictors(observations: Observations, setup: Setup) -> Floats:
    """(nodes, predictors, history + future): each predictor's mean in each period, row for row with `densify`."""
    nodes, periods = _nodes(observations, setup), len(setup.timeline.periods)
    means = np.full((np.count_nonzero(nodes >= 0), len(setup.predictors), periods), np.nan)
    for name, rows in observations.predictors.items():
        means[:, setup.predictors.index(name)] = _means(rows, rows.values, nodes, periods, setup)
    return means


def _nodes(observations: Observations, setup: Setup) -> Ints:
    return np.array([setup.hierarchy.series_numbers.get(name, -1) for name in observations.ids], dtype=np.int64)


def _means(rows: Observations | KnownAhead, column: Floats, nodes: Ints, periods: int, setup: Setup) -> Floats:
    sums, counts = _by_period(rows, column, (len(nodes), periods), setup)
    means: Floats = (sums / np.where(counts > 0, counts, np.nan))[nodes >= 0]
    return means


def _by_period(
    rows: Observations | KnownAhead, column: Floats, shape: tuple[int, int], setup: Setup
) -> tuple[Floats, Ints]:
    """The sum and the count of the known numbers in each series and period."""
    positions = setup.timeline.frequency.periods(rows.days) - setup.timeline.start
    used = (positions >= 0) & (positions < shape[1]) & ~np.isnan(column)
    cells = (rows.series * shape[1] + positions)[used]
    sums = np.bincount(cells, column[used], minlength=np.prod(shape)).astype(float, copy=False)
    return sums.reshape(shape), np.bincount(cells, minlength=np.prod(shape)).reshape(shape)


def _usual_rows(counts: Ints, setup: Setup) -> Floats:
    """How many rows each period would have: its length, times the share of days that its series usually reports."""
    timeline = setup.timeline
    days = np.diff(timeline.frequency.first_days(timeline.start + np.arange(timeline.length + 1)))
    shares = np.sort(counts / days, axis=1)
    middle = timeline.length - 1 - (counts > 0).sum(axis=1) // 2
    usual: Floats = np.floor(shares[np.arange(len(counts)), np.maximum(middle, 0), None] * days + 1e-9)
    return usual
