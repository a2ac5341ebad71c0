"""What the fleet's past errors say: which candidates to trust at each horizon, and how wrong the blend will be."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.blending import blend_weights
from cashcast.models.uncertainty import Calibration, Outlook, calibrate, default_calibration
from cashcast.pipeline.chunk import gather, take
from cashcast.pipeline.clean import State
from cashcast.pipeline.intermittency import Classified
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trials import (
    Trials,
    blend,
    candidates_for,
    choose_origins,
    cycle_outlook,
    error_moments,
    horizon_bands,
    outlook,
    run_trials,
)

_POOLED_SPREAD = 0.15  # of the fleet's weights around those that it starts from
_OWN_SPREAD = 0.1  # of a node's weights around the fleet's
_SHARING = 0.7  # n nodes share their shocks, so they are worth n to this power independent ones
_LEVEL_SD = 0.03  # of the level's error one step ahead, before any error is seen
_LEVEL_GROWTH = 1.3  # of its variance from one band to the next
_MOSTLY_KNOWN = 0.8  # of a cycle's periods, for its total to be judged
_MOST_POINTS = 20_000  # for one calibration


@dataclass(frozen=True)
class Lessons:
    """`weights` is (bands, candidates). There is a calibration for each band, and for each cycle."""

    weights: Floats
    bands: tuple[Calibration, ...]
    cycles: tuple[Calibration, ...]


@dataclass(frozen=True)
class Experience:
    """The lessons for each group of like nodes."""

    lessons: dict[int, Lessons]


def group_numbers(nodes: Ints, intermittent: Bools, plan: Plan) -> Ints:
    """Nodes are alike if they are at one level, and both intermittent or both not."""
    return 2 * plan.hierarchy.depths[nodes] + intermittent


def pool_errors(samples: Iterable[Classified], plan: Plan) -> Experience:
    """From the series up. A level's weights start from those of the level below, which has more to learn from."""
    fleet = gather(samples)
    groups = group_numbers(fleet.nodes, fleet.intermittent, plan)
    live = fleet.trimmed.adjusted.cleaned.states == State.LIVE
    lessons: dict[int, Lessons] = {}
    for group in range(2 * len(plan.hierarchy.levels) - 1, -1, -1):
        candidates = candidates_for(bool(group % 2), plan)
        lessons[group] = _first_lessons(len(candidates), plan)
        if below := lessons.get(group + 2):
            lessons[group] = replace(lessons[group], weights=below.weights)
        if (members := live & (groups == group)).any():
            trials = run_trials(take(fleet, members), candidates, choose_origins(group // 2, plan), plan)
            lessons[group] = _learn(trials, lessons[group], fleet.intermittent[members], plan)
    return Experience(lessons)


def own_weights(trials: Trials, pooled: Floats) -> Floats:
    """(nodes, bands, candidates)."""
    moments, origins = error_moments(trials, trials.relevant)
    return blend_weights(moments, origins * _worth(trials), pooled, _OWN_SPREAD)


def _worth(trials: Trials) -> Floats:
    """How many independent errors one origin gives in each band."""
    return np.sqrt([band.stop - band.start for band in horizon_bands(trials.actuals.shape[2])])


def _first_lessons(candidates: int, plan: Plan) -> Lessons:
    bands = len(horizon_bands(plan.timeline.horizon))
    return Lessons(
        np.full((bands, candidates), 1 / candidates),
        tuple(default_calibration(_LEVEL_SD * _LEVEL_GROWTH ** (band / 2)) for band in range(bands)),
        tuple(default_calibration(_LEVEL_SD * _LEVEL_GROWTH ** (cycle.bit_length() / 2)) for cycle in plan.cycles),
    )


def _learn(trials: Trials, prior: Lessons, intermittent: Bools, plan: Plan) -> Lessons:
    nodes, horizon = len(trials.actuals), plan.timeline.horizon
    moments, origins = error_moments(trials, np.ones(trials.relevant.shape, bool))
    total = origins.sum(axis=0)
    pooled = np.einsum("nb,nbcd->bcd", origins, moments) / np.maximum(total, 1e-9)[:, None, None]
    sharing = nodes ** (_SHARING - 1)
    weights = blend_weights(pooled, total * sharing * _worth(trials), prior.weights, _POOLED_SPREAD)

    known = ~np.isnan(trials.actuals)
    means = blend(trials, np.broadcast_to(weights, (nodes, *weights.shape))) * trials.factors
    daily, actuals = outlook(means * known, trials.recent, intermittent), np.nan_to_num(trials.actuals) * trials.factors
    bands = [
        _calibrate(
            take(daily, np.s_[:, :, band]),
            actuals[:, :, band],
            known[:, :, band],
            sharing / (band.stop - band.start) ** 0.5,
            first,
        )
        for band, first in zip(horizon_bands(horizon), prior.bands, strict=True)
    ]
    cycles = []
    for cycle, first in zip(plan.cycles, prior.cycles, strict=True):
        judged = (known | (trials.factors == 0))[:, :, :cycle].mean(axis=2) >= _MOSTLY_KNOWN
        cycles.append(
            _calibrate(cycle_outlook(daily, cycle), actuals[:, :, :cycle].sum(axis=2), judged, sharing, first)
        )
    return Lessons(weights, tuple(bands), tuple(cycles))


def _calibrate(forecasts: Outlook, actuals: Floats, judged: Bools, worth: float, prior: Calibration) -> Calibration:
    judged = judged & (forecasts.mean > 0) & (forecasts.noise > 0)
    count = int(judged.sum())
    some = np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(np.int64)
    return calibrate(take(take(forecasts, judged), some), actuals[judged][some], count * worth, prior)
