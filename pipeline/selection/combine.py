"""Weigh the candidates for each node, and forecast it."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models import level_variance
from cashcast.models.candidate import Candidate
from cashcast.models.combination import overall_weights
from cashcast.models.diagnostics import ljung_box
from cashcast.models.registry import CANDIDATES
from cashcast.models.robust import known_median
from cashcast.models.shifts.young import follow_young_shift
from cashcast.models.uncertainty import Recent
from cashcast.pipeline.nodewise import blocks, put, take
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.cross_validation import (
    Folds,
    candidates_for,
    choose_origins,
    combined_forecasts,
    credited,
    cross_validate,
    horizon_bands,
)
from cashcast.pipeline.selection.intermittency import Classified
from cashcast.pipeline.selection.outcomes import outcomes
from cashcast.pipeline.selection.pooling import Estimates, Pooled, groups, own_variances, own_weights
from cashcast.pipeline.stage import chunk_stage, say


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
    count = len(chunk.nodes)
    combination = Combination(
        means=np.zeros((count, setup.timeline.horizon)),
        weights=np.full((count, len(CANDIDATES)), np.nan),
        errors=np.full((count, len(CANDIDATES)), np.nan),
        holdout_errors=np.full(count, np.nan),
        variances=np.ones((count, len(horizon_bands(setup.timeline.horizon)) + len(setup.cycles))),
        level_variances=np.zeros((count, 2, setup.timeline.horizon)),
        recent=Recent(*np.zeros((3, count, 1))),
        autocorrelations=np.full((count, setup.cadence.lags), np.nan),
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
    """For nodes of one group."""
    intermittent, periods = bool(chunk.intermittent[0]), np.arange(setup.timeline.length)
    candidates = candidates_for(intermittent, setup)
    folds = cross_validate(chunk, candidates, origins, setup)
    weights = own_weights(folds, estimates)
    combined = combined_forecasts(folds, weights)
    if setup.cadence.daily and setup.settings.shift.method == "likelihood" and not intermittent:
        since_shift = np.where(periods >= chunk.starts[:, None], chunk.adjusted, np.nan)
        combined[:, -1] = follow_young_shift(since_shift, combined[:, -1])

    judged = ~np.isnan(folds.actuals) & folds.relevant[..., None]
    squares = np.where(judged, folds.actuals - combined, 0.0) ** 2
    errors, holdout_errors = _relative_errors(folds, judged, squares, chunk.offsets)
    overall = overall_weights(weights, squares, judged, horizon_bands(setup.timeline.horizon))
    one_step_errors = np.where(periods > chunk.starts[:, None], folds.errors, np.nan)
    correlations, p_values = ljung_box(one_step_errors, setup.cadence.lags)
    return Combination(
        means=combined[:, -1] * folds.factors[:, -1],
        weights=_for_all_candidates(credited(overall, folds.fitted, candidates), candidates),
        errors=_for_all_candidates(errors, candidates),
        holdout_errors=holdout_errors,
        variances=own_variances(folds, outcomes(folds, combined, chunk.intermittent, setup), estimates),
        level_variances=_level_variances(chunk, combined[:, -1, 0], folds.recent.variance[:, -1], setup),
        recent=take(folds.recent, np.s_[:, -1:]),
        autocorrelations=correlations,
        white_noise=p_values[:, -1],
    )


def _relative_errors(folds: Folds, judged: Bools, squares: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Root mean squared error over mean absolute value: of each candidate, and of the combination with `squares`."""
    actuals = np.where(judged, folds.actuals, 0.0)
    misses = actuals[:, None] - folds.forecasts
    misses *= judged[:, None]
    size = np.abs(actuals - judged * offsets[:, None, None]).sum(axis=(1, 2))
    scale = np.divide(np.sqrt(judged.sum(axis=(1, 2))), size, out=np.full(len(size), np.nan), where=size > 0)
    of_candidates = np.sqrt(np.einsum("ncoh,ncoh->nc", misses, misses)) * scale[:, None]
    return of_candidates, np.sqrt(squares.sum(axis=(1, 2))) * scale


def _for_all_candidates(columns: Floats, candidates: tuple[Candidate, ...]) -> Floats:
    """(nodes, CANDIDATES), with NaN for those that are not among `candidates`."""
    widened = np.full((len(columns), len(CANDIDATES)), np.nan)
    widened[:, [CANDIDATES.index(each) for each in candidates]] = columns
    return widened


def _level_variances(chunk: Classified, next_value: Floats, noise: Floats, setup: Setup) -> Floats:
    """(nodes, 2, horizon), downwards and upwards. A young shift and odd last values each widen one side only."""
    years_since_shift = (setup.timeline.length - chunk.shifts) / setup.timeline.frequency.per_year
    few = level_variance.from_few_demands(chunk.adjusted, chunk.intermittent, setup.cadence.least_to_fit)
    young = level_variance.from_young_shift(years_since_shift, chunk.ratios) * ~chunk.signed
    latest = level_variance.from_latest_values(chunk.adjusted, next_value, noise)
    one_sided = _by_side(young) + _by_side(latest) * level_variance.persistence(setup.timeline.horizon) ** 2
    variances: Floats = few[:, None, None] + ~chunk.intermittent[:, None, None] * one_sided
    return variances


def _by_side(signed: Floats) -> Floats:
    """(nodes, 2, 1): a negative variance goes to the lower side, and a positive one to the upper."""
    sides: Floats = np.maximum(np.column_stack([-signed, signed]), 0)[..., None]
    return sides
