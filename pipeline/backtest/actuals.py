"""What happened after an origin, as reported: outages and outliers count like any other value.

A parent is judged on the series that were forecast and have reported. Its forecast loses the means of the others,
so a missing row is neither an error nor a success. Where too much of it is missing, the period is not scored.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from cashcast.arrays import Bools, Floats, Ints
from cashcast.hierarchy import Hierarchy
from cashcast.history import Observations
from cashcast.pipeline.preparing.dense import densify
from cashcast.pipeline.preparing.setup import Setup

_QUORUM = 0.8  # of a parent's usual volume; with less, its quantiles are too wide for what is left


@dataclass(frozen=True)
class Actuals:
    """A row for every node of the run's hierarchy.

    values           (nodes, horizon); NaN where not scored
    last_season      (nodes, horizon): the latest known value at the same point of the season
    step_variance    mean squared change from one period of history to the next; 0 if there is none
    season_variance  the same from one season to the next, or else `step_variance`
    negative         whether any of its history is
    members          (nodes, nodes): 1 where the column is a forecast series, and the row is it or an ancestor
    """

    values: Floats
    last_season: Floats
    step_variance: Floats
    season_variance: Floats
    negative: Bools
    members: csc_array

    def unreported(self, means: Floats) -> Floats:
        """The part of each node's means that belongs to series with no actual."""
        part: Floats = self.members @ (means * np.isnan(self.values))
        return part


def read_actuals(chunks: Iterable[Observations], setup: Setup, forecast: Bools) -> Actuals:
    """`chunks` hold the rows up to the end of the horizon. `forecast` marks the nodes that have a forecast."""
    timeline, season, count = setup.timeline, setup.timeline.frequency.season, len(forecast)
    members = _members(setup.hierarchy, forecast)
    through_horizon = replace(setup, timeline=replace(timeline, length=timeline.length + timeline.horizon))
    values, last_season = np.full((count, timeline.horizon), np.nan), np.zeros((count, timeline.horizon))
    sizes, negative = np.zeros(count), np.zeros(count)
    steps, seasons = (_Changes(lag, members, setup) for lag in (1, season))
    for observations in chunks:
        nodes, raw = densify(observations, through_horizon)
        past, values[nodes] = np.split(raw, [timeline.length], axis=1)
        last_season[nodes] = _last_season(past, season)[:, np.arange(timeline.horizon) % season]
        sizes[nodes], negative[nodes] = _mean(np.abs(past)), (past < 0).any(axis=1)
        steps.add(nodes, past)
        seasons.add(nodes, past)

    known = ~np.isnan(values)
    reported = members @ (known * sizes[:, None])
    scored = (members @ (1.0 * known) > 0) & (reported >= _QUORUM * (members @ sizes)[:, None])
    return Actuals(
        np.where(scored, members @ np.nan_to_num(values), np.nan),
        members @ last_season,
        steps.variances(),
        np.where(seasons.variances() > 0, seasons.variances(), steps.variances()),
        members @ negative > 0,
        members,
    )


class _Changes:
    """Changes over `lag` periods. A parent's are the sums of its series' known ones, so a gap makes no jump."""

    def __init__(self, lag: int, members: csc_array, setup: Setup) -> None:
        parents = setup.hierarchy.first_series
        self._lag, self._ancestors = lag, members[:parents]
        self._sums, self._known = np.zeros((2, parents, max(setup.timeline.length - lag, 0)))
        self._variances = np.zeros(members.shape[0])

    def add(self, nodes: Ints, past: Floats) -> None:
        changes = past[:, self._lag :] - past[:, : -self._lag]
        self._variances[nodes] = _mean(changes**2)
        self._sums += self._ancestors[:, nodes] @ np.nan_to_num(changes)
        self._known += self._ancestors[:, nodes] @ (1.0 * ~np.isnan(changes))

    def variances(self) -> Floats:
        parents = _mean(np.where(self._known > 0, self._sums**2, np.nan))
        return np.concatenate([parents, self._variances[len(parents) :]])


def _members(hierarchy: Hierarchy, forecast: Bools) -> csc_array:
    lineage = [hierarchy.first_series + np.flatnonzero(forecast[hierarchy.first_series :])]
    for _ in hierarchy.levels[1:]:
        lineage.append(hierarchy.parents[lineage[-1]])
    rows, columns = np.concatenate(lineage), np.tile(lineage[0], len(lineage))
    return csc_array((np.ones(len(rows)), (rows, columns)), shape=(len(forecast), len(forecast)))


def _last_season(past: Floats, season: int) -> Floats:
    """(series, season), from the period after `past`. A point never seen takes the latest value of all."""
    padded = np.pad(past, ((0, 0), (-past.shape[1] % season, 0)), constant_values=np.nan)
    seasons = padded.reshape(len(past), padded.shape[1] // season, season)
    alike = _latest(seasons)
    return np.nan_to_num(np.where(np.isnan(alike), _latest(past)[:, None], alike))


def _latest(values: Floats) -> Floats:
    """The last known value along the second axis."""
    backwards = values[:, ::-1]
    return np.take_along_axis(backwards, np.isnan(backwards).argmin(axis=1, keepdims=True), axis=1)[:, 0]


def _mean(values: Floats) -> Floats:
    """Of each row's known values, or 0."""
    means: Floats = np.nansum(values, axis=1) / np.maximum((~np.isnan(values)).sum(axis=1), 1)
    return means
