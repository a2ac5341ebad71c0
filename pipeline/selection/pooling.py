"""What the fleet's past errors say: which candidates to trust at each horizon, and how wrong they will be."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.combination import combination_weights
from cashcast.models.uncertainty import Calibration, calibrate, default_calibration
from cashcast.pipeline.nodewise import blocks, join, take
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup, sample
from cashcast.pipeline.selection.cross_validation import (
    Folds,
    candidates_for,
    choose_origins,
    combined_forecasts,
    cross_validate,
    folds_moments,
    horizon_bands,
)
from cashcast.pipeline.selection.intermittency import Classified
from cashcast.pipeline.selection.outcomes import Outcomes, outcomes
from cashcast.pipeline.stage import Chunks, fleet_stage, say
from cashcast.pipeline.threads import worker_count

_POOLED_SPREAD = 0.25  # of the fleet's weights around their prior: wide, as a fleet has errors enough to decide
_OWN_SPREAD = 0.1  # of a node's weights around the fleet's: narrow, as its few errors mostly show luck
_SHARING = 0.7  # n nodes share their shocks, so they are worth n to this power independent ones
_LEVEL_SD = 0.03  # of the level one step ahead, before any error is seen: that of a month's mean of an ATM's days
_LEVEL_GROWTH = 1.3  # of its variance as the horizon doubles: less than a random walk's 2, as levels revert
_FLEET_ERRORS = 20.0  # independent errors of its own that a node needs to count as much as the fleet on its variance
_FADING = 2  # variances change this many times faster than the best weights do
_WILD_SQUARE = 16.0  # four standard deviations; one error must not set a node's variance
_MOST_POINTS = 20_000  # for one calibration: enough for its outermost quantiles, and quick to fit


@dataclass(frozen=True)
class Estimates:
    """`weights` is (bands, candidates). There is a calibration for each band, then one for each cycle."""

    weights: Floats
    calibrations: tuple[Calibration, ...]


class Group(NamedTuple):
    """Nodes that are alike enough to learn from each other's errors."""

    depth: int
    intermittent: bool


Pooled = dict[Group, Estimates]


def groups(chunk: Classified, setup: Setup) -> Iterator[tuple[Group, Bools]]:
    """Every group with its rows in the chunk, from the series up."""
    depths = setup.hierarchy.depths[chunk.nodes]
    for depth, intermittent in product(reversed(range(len(setup.hierarchy.levels))), (False, True)):
        yield Group(depth, intermittent), (depths == depth) & (chunk.intermittent == intermittent)


@fleet_stage("cross-validate")
def pool_errors(nodes: Chunks[Classified], setup: Setup) -> Pooled:
    """Takes a sample of the nodes, and gives each group's weights for the candidates and calibration of its errors.

    A level's weights start from those of the level below, which has more to learn from.
    """
    fleet = sample(nodes, setup)
    live = fleet.states == State.LIVE
    estimates: dict[Group, Estimates] = {}
    for group, rows in groups(fleet, setup):
        candidates = candidates_for(group.intermittent, setup)
        estimates[group] = _prior_estimates(len(candidates), setup)
        if below := estimates.get(Group(group.depth + 1, group.intermittent)):
            estimates[group] = replace(estimates[group], weights=below.weights)
        if (members := live & rows).any():
            validate = partial(
                cross_validate, candidates=candidates, origins=choose_origins(group.depth, setup), setup=setup
            )
            with ThreadPoolExecutor(worker_count(setup.settings)) as threads:
                folds = join(list(threads.map(validate, (take(fleet, own) for own in blocks(np.flatnonzero(members))))))
            estimates[group] = _learn(folds, estimates[group], fleet.intermittent[members], setup)
    say(f"Pooled the past errors of {live.sum():,} nodes.")
    return estimates


def own_weights(folds: Folds, estimates: Estimates) -> Floats:
    """(nodes, bands, candidates). The more zeros a node has, the more a run of small errors is luck and not skill."""
    moments, origins = folds_moments(folds, folds.relevant)
    return combination_weights(
        moments,
        origins * _effective_sizes(folds),
        estimates.weights,
        _OWN_SPREAD,
        least=np.nan_to_num(folds.recent.zeros[:, -1:]),
    )


def own_variances(folds: Folds, past: list[Outcomes], estimates: Estimates) -> Floats:
    """(nodes, bands + cycles): each node's squared errors over what the fleet's calibration expects, shrunk to 1."""
    ratios = []
    for each, calibration in zip(past, estimates.calibrations, strict=True):
        judged = each.judged & folds.relevant[..., None]
        weight = judged * (each.effective_size * folds.recency**_FADING)[..., None]
        expected = np.where(judged, calibration.variance(each.forecast), np.inf)
        squares = np.minimum((each.actual - each.forecast.mean) ** 2 / expected, _WILD_SQUARE)
        ratios.append(((squares * weight).sum(axis=(1, 2)) + _FLEET_ERRORS) / (weight.sum(axis=(1, 2)) + _FLEET_ERRORS))
    return np.column_stack(ratios)


def _effective_sizes(folds: Folds) -> Floats:
    """How many independent errors one origin gives in each band."""
    return np.sqrt([band.stop - band.start for band in horizon_bands(folds.actuals.shape[2])])


def _prior_estimates(candidates: int, setup: Setup) -> Estimates:
    bands = len(horizon_bands(setup.timeline.horizon))
    doublings = [*range(bands), *(cycle.bit_length() for cycle in setup.cycles)]
    calibrations = tuple(default_calibration(_LEVEL_SD * _LEVEL_GROWTH ** (count / 2)) for count in doublings)
    return Estimates(np.full((bands, candidates), 1 / candidates), calibrations)


def _learn(folds: Folds, prior: Estimates, intermittent: Bools, setup: Setup) -> Estimates:
    nodes = len(folds.actuals)
    moments, origins = folds_moments(folds, np.ones(folds.relevant.shape, bool))
    total, sharing = origins.sum(axis=0), nodes ** (_SHARING - 1)
    pooled = np.einsum("nb,nbcd->bcd", origins, moments) / np.maximum(total, 1e-9)[:, None, None]
    weights = combination_weights(pooled, total * sharing * _effective_sizes(folds), prior.weights, _POOLED_SPREAD)

    combined = combined_forecasts(folds, np.broadcast_to(weights, (nodes, *weights.shape)))
    calibrations = []
    for each, first in zip(outcomes(folds, combined, intermittent, setup), prior.calibrations, strict=True):
        judged = take(each, each.judged & folds.mature[..., None])
        count = len(judged.actual)
        some = take(judged, np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(np.int64))
        calibrations.append(calibrate(some.forecast, some.actual, count * each.effective_size * sharing, first))
    return Estimates(weights, tuple(calibrations))
