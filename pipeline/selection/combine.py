"""Weigh the candidates for each node, and forecast it."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models import level_variance
from cashcast.models.combination import overall_weights
from cashcast.models.diagnostics import ljung_box
from cashcast.models.registry import CANDIDATES
from cashcast.models.robust import known_median
from cashcast.models.shifts.young import follow_young_shift
from cashcast.models.uncertainty import Recent
from cashcast.pipeline.nodewise import blocks, put, take
from cashcast.pipeline.preparing.clean import LEAST_TO_FIT, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.cross_validation import (
    candidates_for,
    choose_origins,
    combined_forecasts,
    credited,
    cross_validate,
    horizon_bands,
)
from cashcast.pipeline.selection.intermittency import Classified
from cashcast.pipeline.selection.pooling import Estimates, Pooled, groups, own_variances, own_weights
from cashcast.pipeline.stage import chunk_stage, say
from cashcast.pipeline.uncertainty.outcomes import outcomes

LAGS = {"D": 14, "W": 8, "M": 12}  # of the errors' autocorrelations: enough to show a season left in them


@dataclass(frozen=True)
class Combination:
    """Each node's own forecast, and the evidence behind it.

    means             (nodes, horizon), calendar included, on the scale of the cleaned values
    weights, errors   (nodes, CANDIDATES); the weight is NaN for one not fitted. Errors are relative to the level
    holdout_errors    the combination's, likewise
    variances         (nodes, bands + cycles), relative to the fleet's calibration
    level_variances   (nodes, 2, horizon): of the level beyond that, relative to its square, downwards and upwards
    recent            (nodes, 1): at the present
    """

    means: Floats
    weights: Floats
    errors: Floats
    holdout_errors: Floats
    variances: Floats
    level_variances: Floats
    recent: Recent
    autocorrelations: Floats
    white_noise: Floats


@dataclass(frozen=True)
class Combined(Combination, Classified):
    """The last of a chunk's forms."""


@chunk_stage("combine and forecast")
def combine(chunk: Classified, pooled: Pooled, setup: Setup) -> Combined:
    """Takes classified nodes and the pooled weights, and gives each node's own weights and its base forecast."""
    count, lags = len(chunk.nodes), LAGS[setup.timeline.frequency.unit]
    combination = Combination(
        means=np.zeros((count, setup.timeline.horizon)),
        weights=np.full((count, len(CANDIDATES)), np.nan),
        errors=np.full((count, len(CANDIDATES)), np.nan),
        holdout_errors=np.full(count, np.nan),
        variances=np.ones((count, len(horizon_bands(setup.timeline.horizon)) + len(setup.cycles))),
        level_variances=np.zeros((count, 2, setup.timeline.horizon)),
        recent=Recent(*np.zeros((3, count, 1))),
        autocorrelations=np.full((count, lags), np.nan),
        white_noise=np.full(count, np.nan),
    )
    live = chunk.states == State.LIVE
    for group, members in groups(chunk, setup):
        origins = choose_origins(group.depth, setup)
        for rows in blocks(np.flatnonzero(live & members)):
            put(combination, rows, _combine(take(chunk, rows), pooled[group], origins, setup))
    error = known_median(combination.holdout_errors)
    say(f"Forecast {live.sum():,} nodes." + ("" if np.isnan(error) else f" The median holdout error is {error:.0%}."))
    return Combined(**vars(chunk), **vars(combination))


def _combine(chunk: Classified, estimates: Estimates, origins: Ints, setup: Setup) -> Combination:
    candidates, lags = candidates_for(bool(chunk.intermittent[0]), setup), LAGS[setup.timeline.frequency.unit]
    folds = cross_validate(chunk, candidates, origins, setup)
    weights = own_weights(folds, estimates)
    combined = combined_forecasts(folds, weights)
    if (
        setup.timeline.frequency.unit == "D"
        and setup.settings.shift.method == "likelihood"
        and not chunk.intermittent[0]
    ):
        since_shift = np.arange(setup.timeline.length) >= chunk.starts[:, None]
        combined[:, -1] = follow_young_shift(np.where(since_shift, chunk.adjusted, np.nan), combined[:, -1])

    judged = ~np.isnan(folds.actuals) & folds.relevant[..., None]
    actuals = np.where(judged, folds.actuals, 0.0)
    squares = np.where(judged, actuals - combined, 0.0) ** 2
    each = actuals[:, None] - folds.forecasts
    each *= judged[:, None]
    size = np.abs(actuals - judged * chunk.offsets[:, None, None]).sum(axis=(1, 2))
    scale = np.divide(np.sqrt(judged.sum(axis=(1, 2))), size, out=np.full(len(size), np.nan), where=size > 0)

    columns = [CANDIDATES.index(candidate) for candidate in candidates]
    shares, errors = np.full((2, len(size), len(CANDIDATES)), np.nan)
    shares[:, columns] = credited(
        overall_weights(weights, squares, judged, horizon_bands(setup.timeline.horizon)), folds.fitted, candidates
    )
    errors[:, columns] = np.sqrt(np.einsum("ncoh,ncoh->nc", each, each)) * scale[:, None]
    kept = np.where(np.arange(setup.timeline.length) > chunk.starts[:, None], folds.errors, np.nan)
    correlations, p_values = ljung_box(kept, lags)
    return Combination(
        means=combined[:, -1] * folds.factors[:, -1],
        weights=shares,
        errors=errors,
        holdout_errors=np.sqrt(squares.sum(axis=(1, 2))) * scale,
        variances=own_variances(folds, outcomes(folds, combined, chunk.intermittent, setup), estimates),
        level_variances=_level_variances(chunk, combined[:, -1, 0], folds.recent.variance[:, -1], setup),
        recent=take(folds.recent, np.s_[:, -1:]),
        autocorrelations=correlations,
        white_noise=p_values[:, -1],
    )


def _level_variances(chunk: Classified, next_value: Floats, noise: Floats, setup: Setup) -> Floats:
    frequency, age = setup.timeline.frequency, setup.timeline.length - chunk.shifts
    few = level_variance.from_few_demands(chunk.adjusted, chunk.intermittent, LEAST_TO_FIT[frequency.unit])
    young = level_variance.from_young_shift(age / frequency.per_year, chunk.ratios) * ~chunk.signed
    latest = level_variance.from_latest_values(chunk.adjusted, next_value, noise)
    ways, fading = np.array([-1, 1])[:, None], level_variance.persistence(setup.timeline.horizon) ** 2
    one_sided = np.maximum(ways * young[:, None, None], 0) + np.maximum(ways * latest[:, None, None], 0) * fading
    variances: Floats = few[:, None, None] + ~chunk.intermittent[:, None, None] * one_sided
    return variances
