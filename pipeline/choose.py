"""Weigh the candidates for each node, and forecast it."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.diagnostics import autocorrelations, white_noise
from cashcast.models.registry import CANDIDATES
from cashcast.models.shifts.young import follow_young_shift
from cashcast.models.uncertainty import Recent
from cashcast.pipeline.chunk import blocks, put, take
from cashcast.pipeline.clean import State
from cashcast.pipeline.doubt import level_doubt
from cashcast.pipeline.experience import Experience, Lessons, groups, own_variances, own_weights
from cashcast.pipeline.intermittency import Classified
from cashcast.pipeline.outcomes import outcomes
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trials import blend, candidates_for, choose_origins, credited, horizon_bands, run_trials

LAGS = {"D": 14, "W": 8, "M": 12}  # of the one-step errors' autocorrelations
_NEAR_PERFECT = 1e-4  # of a node's errors; keeps a band with none from counting infinitely


@dataclass(frozen=True)
class Choice:
    """Each node's own forecast, and the evidence behind it.

    means             (nodes, horizon), calendar included, on the scale of the cleaned values
    weights, errors   (nodes, CANDIDATES); the weight is NaN for one not fitted. Errors are relative to the level
    holdout_errors    the blend's, likewise
    variances         (nodes, bands + cycles), relative to the fleet's calibration
    doubt             variance of the level beyond that, relative to its square
    recent            (nodes, 1): at the present
    """

    means: Floats
    weights: Floats
    errors: Floats
    holdout_errors: Floats
    variances: Floats
    doubt: Floats
    recent: Recent
    autocorrelations: Floats
    white_noise: Floats


@dataclass(frozen=True)
class Chosen:
    classified: Classified
    choice: Choice

    @property
    def nodes(self) -> Ints:
        return self.classified.nodes


def choose(chunk: Classified, experience: Experience, plan: Plan) -> Chosen:
    count, lags = len(chunk.nodes), LAGS[plan.timeline.frequency.unit]
    choice = Choice(
        means=np.zeros((count, plan.timeline.horizon)),
        weights=np.full((count, len(CANDIDATES)), np.nan),
        errors=np.full((count, len(CANDIDATES)), np.nan),
        holdout_errors=np.full(count, np.nan),
        variances=np.ones((count, len(horizon_bands(plan.timeline.horizon)) + len(plan.cycles))),
        doubt=np.zeros(count),
        recent=Recent(*np.zeros((3, count, 1))),
        autocorrelations=np.full((count, lags), np.nan),
        white_noise=np.full(count, np.nan),
    )
    live = chunk.trimmed.adjusted.cleaned.states == State.LIVE
    for group, members in groups(chunk, plan):
        origins = choose_origins(group.depth, plan)
        for rows in blocks(np.flatnonzero(live & members)):
            put(choice, rows, _choose(take(chunk, rows), experience.lessons[group], origins, plan))
    return Chosen(chunk, choice)


def _choose(chunk: Classified, lessons: Lessons, origins: Ints, plan: Plan) -> Choice:
    candidates, lags = candidates_for(bool(chunk.intermittent[0]), plan), LAGS[plan.timeline.frequency.unit]
    trials = run_trials(chunk, candidates, origins, plan)
    weights = own_weights(trials, lessons)
    blended = blend(trials, weights)
    if plan.timeline.frequency.unit == "D" and plan.settings.shift.method == "likelihood" and not chunk.intermittent[0]:
        since_shift = np.arange(plan.timeline.length) >= chunk.trimmed.starts[:, None]
        blended[:, -1] = follow_young_shift(
            np.where(since_shift, chunk.trimmed.adjusted.values, np.nan), blended[:, -1]
        )

    judged = ~np.isnan(trials.actuals) & trials.relevant[..., None]
    actuals = np.where(judged, trials.actuals, 0.0)
    squares = np.where(judged, actuals - blended, 0.0) ** 2
    each = np.where(judged[..., None], actuals[..., None] - trials.forecasts, 0.0)
    size = np.abs(actuals - judged * chunk.trimmed.adjusted.cleaned.offsets[:, None, None]).sum(axis=(1, 2))
    scale = np.divide(np.sqrt(judged.sum(axis=(1, 2))), size, out=np.full(len(size), np.nan), where=size > 0)

    columns = [CANDIDATES.index(candidate) for candidate in candidates]
    shares, errors = np.full((2, len(size), len(CANDIDATES)), np.nan)
    shares[:, columns] = credited(_overall(weights, squares, judged), trials.fitted, candidates)
    errors[:, columns] = np.sqrt(np.einsum("nohc,nohc->nc", each, each)) * scale[:, None]
    kept = np.where(np.arange(plan.timeline.length) > chunk.trimmed.starts[:, None], trials.errors, np.nan)
    return Choice(
        means=blended[:, -1] * trials.factors[:, -1],
        weights=shares,
        errors=errors,
        holdout_errors=np.sqrt(squares.sum(axis=(1, 2))) * scale,
        variances=own_variances(trials, outcomes(trials, blended, chunk.intermittent, plan), lessons),
        doubt=level_doubt(chunk, blended[:, -1, 0], trials.recent.variance[:, -1], plan),
        recent=take(trials.recent, np.s_[:, -1:]),
        autocorrelations=autocorrelations(kept, lags),
        white_noise=white_noise(kept, lags)[:, -1],
    )


def _overall(weights: Floats, squares: Floats, judged: Bools) -> Floats:
    """Each candidate's weight over all bands. A band counts by its precision: that is where the choice matters."""
    bands = horizon_bands(squares.shape[2])
    errors = np.stack([squares[:, :, band].sum(axis=(1, 2)) for band in bands], axis=1)
    points = np.stack([judged[:, :, band].sum(axis=(1, 2)) for band in bands], axis=1)
    floor = _NEAR_PERFECT * errors.sum(axis=1, keepdims=True)
    precision = np.divide(points, errors + floor, out=np.ones(errors.shape), where=floor > 0)
    overall: Floats = np.einsum("nb,nbc->nc", precision / precision.sum(axis=1, keepdims=True), weights)
    return overall
