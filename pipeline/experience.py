"""What the fleet's past errors say: which candidates to trust at each horizon, and how wrong the blend will be."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.blending import blend_weights
from cashcast.models.uncertainty import Calibration, calibrate, default_calibration
from cashcast.pipeline.chunk import gather, take
from cashcast.pipeline.clean import State
from cashcast.pipeline.intermittency import Classified
from cashcast.pipeline.outcomes import Outcomes, outcomes
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trials import (
    Trials,
    blend,
    candidates_for,
    choose_origins,
    error_moments,
    horizon_bands,
    run_trials,
)

_POOLED_SPREAD = 0.25  # of the fleet's weights around those that it starts from
_OWN_SPREAD = 0.1  # of a node's weights around the fleet's
_SHARING = 0.7  # n nodes share their shocks, so they are worth n to this power independent ones
_LEVEL_SD = 0.03  # of the level's error one step ahead, before any error is seen
_LEVEL_GROWTH = 1.3  # of its variance from one band to the next
_FLEET_ERRORS = 20.0  # independent errors of its own that a node needs to count as much as the fleet on its variance
_FADING = 2  # variances change this many times faster than the best weights do
_WILD_SQUARE = 16.0  # four standard deviations; one error must not set a node's variance
_MOST_POINTS = 20_000  # for one calibration


@dataclass(frozen=True)
class Lessons:
    """`weights` is (bands, candidates). There is a calibration for each band, then one for each cycle."""

    weights: Floats
    calibrations: tuple[Calibration, ...]


class Group(NamedTuple):
    """Nodes that are alike enough to learn from each other's errors."""

    depth: int
    intermittent: bool


@dataclass(frozen=True)
class Experience:
    lessons: dict[Group, Lessons]


def groups(chunk: Classified, plan: Plan) -> Iterator[tuple[Group, Bools]]:
    """Every group with its rows in the chunk, from the series up."""
    depths = plan.hierarchy.depths[chunk.nodes]
    for depth, intermittent in product(reversed(range(len(plan.hierarchy.levels))), (False, True)):
        yield Group(depth, intermittent), (depths == depth) & (chunk.intermittent == intermittent)


def pool_errors(samples: Iterable[Classified], plan: Plan) -> Experience:
    """A level's weights start from those of the level below, which has more to learn from."""
    fleet = gather(samples)
    live = fleet.trimmed.adjusted.cleaned.states == State.LIVE
    lessons: dict[Group, Lessons] = {}
    for group, rows in groups(fleet, plan):
        candidates = candidates_for(group.intermittent, plan)
        lessons[group] = _first_lessons(len(candidates), plan)
        if below := lessons.get(Group(group.depth + 1, group.intermittent)):
            lessons[group] = replace(lessons[group], weights=below.weights)
        if (members := live & rows).any():
            trials = run_trials(take(fleet, members), candidates, choose_origins(group.depth, plan), plan)
            lessons[group] = _learn(trials, lessons[group], fleet.intermittent[members], plan)
    return Experience(lessons)


def own_weights(trials: Trials, lessons: Lessons) -> Floats:
    """(nodes, bands, candidates). The more zeros a node has, the more a run of small errors is luck and not skill."""
    moments, origins = error_moments(trials, trials.relevant)
    return blend_weights(
        moments,
        origins * _worth(trials),
        lessons.weights,
        _OWN_SPREAD,
        least=np.nan_to_num(trials.recent.zeros[:, -1:]),
    )


def own_variances(trials: Trials, past: list[Outcomes], lessons: Lessons) -> Floats:
    """(nodes, bands + cycles): each node's squared errors over what the fleet's calibration expects, shrunk to 1."""
    ratios = []
    for each, calibration in zip(past, lessons.calibrations, strict=True):
        judged = each.judged & trials.relevant[..., None]
        worth = judged * (each.worth * trials.recency**_FADING)[..., None]
        expected = np.where(judged, calibration.variance(each.forecast), np.inf)
        squares = np.minimum((each.actual - each.forecast.mean) ** 2 / expected, _WILD_SQUARE)
        ratios.append(((squares * worth).sum(axis=(1, 2)) + _FLEET_ERRORS) / (worth.sum(axis=(1, 2)) + _FLEET_ERRORS))
    return np.column_stack(ratios)


def _worth(trials: Trials) -> Floats:
    """How many independent errors one origin gives in each band."""
    return np.sqrt([band.stop - band.start for band in horizon_bands(trials.actuals.shape[2])])


def _first_lessons(candidates: int, plan: Plan) -> Lessons:
    bands = len(horizon_bands(plan.timeline.horizon))
    doublings = [*range(bands), *(cycle.bit_length() for cycle in plan.cycles)]
    calibrations = tuple(default_calibration(_LEVEL_SD * _LEVEL_GROWTH ** (count / 2)) for count in doublings)
    return Lessons(np.full((bands, candidates), 1 / candidates), calibrations)


def _learn(trials: Trials, prior: Lessons, intermittent: Bools, plan: Plan) -> Lessons:
    nodes = len(trials.actuals)
    moments, origins = error_moments(trials, np.ones(trials.relevant.shape, bool))
    total, sharing = origins.sum(axis=0), nodes ** (_SHARING - 1)
    pooled = np.einsum("nb,nbcd->bcd", origins, moments) / np.maximum(total, 1e-9)[:, None, None]
    weights = blend_weights(pooled, total * sharing * _worth(trials), prior.weights, _POOLED_SPREAD)

    blended = blend(trials, np.broadcast_to(weights, (nodes, *weights.shape)))
    calibrations = []
    for each, first in zip(outcomes(trials, blended, intermittent, plan), prior.calibrations, strict=True):
        judged = take(each, each.judged & trials.mature[..., None])
        count = len(judged.actual)
        some = take(judged, np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(np.int64))
        calibrations.append(calibrate(some.forecast, some.actual, count * each.worth * sharing, first))
    return Lessons(weights, tuple(calibrations))
