"""Weigh the candidates for each node, and forecast it."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.diagnostics import autocorrelations, white_noise
from cashcast.models.registry import CANDIDATES
from cashcast.models.uncertainty import Recent
from cashcast.pipeline.chunk import blocks, put, take
from cashcast.pipeline.clean import State
from cashcast.pipeline.doubt import level_doubt
from cashcast.pipeline.experience import Experience, Lessons, group_numbers, own_variances, own_weights
from cashcast.pipeline.intermittency import Classified
from cashcast.pipeline.outcomes import outcomes
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trials import blend, candidates_for, choose_origins, horizon_bands, run_trials

LAGS = {"D": 14, "W": 8, "M": 12}  # of the one-step errors' autocorrelations


@dataclass(frozen=True)
class Choice:
    """
    means             (nodes, horizon), calendar included, on the scale of the cleaned values
    weights, errors   (nodes, CANDIDATES); the weight is NaN for one not fitted. Errors are relative to the level
    holdout_errors    the blend's, likewise
    variances         (nodes, bands + cycles), relative to the fleet's calibration
    doubt             variance of the level beyond that, relative to its square
    level, noise, zeros   the node's `Recent` at the present
    """

    means: Floats
    weights: Floats
    errors: Floats
    holdout_errors: Floats
    variances: Floats
    doubt: Floats
    level: Floats
    noise: Floats
    zeros: Floats
    autocorrelations: Floats
    white_noise: Floats

    @property
    def recent(self) -> Recent:
        return Recent(self.level[:, None], self.noise[:, None], self.zeros[:, None])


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
        np.zeros((count, plan.timeline.horizon)),
        *(np.full((count, len(CANDIDATES)), np.nan) for _ in range(2)),
        np.full(count, np.nan),
        np.ones((count, len(horizon_bands(plan.timeline.horizon)) + len(plan.cycles))),
        *(np.zeros(count) for _ in range(4)),
        np.full((count, lags), np.nan),
        np.full(count, np.nan),
    )
    groups = group_numbers(chunk.nodes, chunk.intermittent, plan)
    live = chunk.trimmed.adjusted.cleaned.states == State.LIVE
    for group in np.unique(groups[live]).tolist():
        origins = choose_origins(group // 2, plan)
        for rows in blocks(np.flatnonzero(live & (groups == group))):
            put(choice, rows, _choose(take(chunk, rows), experience.lessons[group], origins, plan))
    return Chosen(chunk, choice)


def _choose(chunk: Classified, lessons: Lessons, origins: Ints, plan: Plan) -> Choice:
    candidates, lags = candidates_for(bool(chunk.intermittent[0]), plan), LAGS[plan.timeline.frequency.unit]
    trials = run_trials(chunk, candidates, origins, plan)
    weights = own_weights(trials, lessons)
    blended = blend(trials, weights)

    judged = ~np.isnan(trials.actuals) & trials.relevant[..., None]
    actuals = np.where(judged, trials.actuals, 0.0)
    squares = np.where(judged, actuals - blended, 0.0) ** 2
    each = np.where(judged[..., None], actuals[..., None] - trials.forecasts, 0.0)
    size = np.abs(actuals - judged * chunk.trimmed.adjusted.cleaned.offsets[:, None, None]).sum(axis=(1, 2))
    scale = np.divide(np.sqrt(judged.sum(axis=(1, 2))), size, out=np.full(len(size), np.nan), where=size > 0)

    columns = [CANDIDATES.index(candidate) for candidate in candidates]
    shares, errors = np.full((2, len(size), len(CANDIDATES)), np.nan)
    shares[:, columns] = np.where(trials.fitted, _overall(weights, squares, judged), np.nan)
    errors[:, columns] = np.sqrt(np.einsum("nohc,nohc->nc", each, each)) * scale[:, None]
    kept = np.where(np.arange(plan.timeline.length) > chunk.trimmed.starts[:, None], trials.errors, np.nan)
    return Choice(
        blended[:, -1] * trials.factors[:, -1],
        shares,
        errors,
        np.sqrt(squares.sum(axis=(1, 2))) * scale,
        own_variances(trials, outcomes(trials, blended, chunk.intermittent, plan), lessons),
        level_doubt(chunk, blended[:, -1, 0], trials.recent.variance[:, -1], plan),
        *(np.nan_to_num(each[:, -1]) for each in (trials.recent.level, trials.recent.variance, trials.recent.zeros)),
        autocorrelations(kept, lags),
        white_noise(kept, lags)[:, -1],
    )


def _overall(weights: Floats, squares: Floats, judged: Bools) -> Floats:
    """Each candidate's weight over all bands. A band counts by its precision: that is where the choice matters."""
    bands = horizon_bands(squares.shape[2])
    errors = np.stack([squares[:, :, band].sum(axis=(1, 2)) for band in bands], axis=1)
    points = np.stack([judged[:, :, band].sum(axis=(1, 2)) for band in bands], axis=1)
    floor = 1e-4 * errors.sum(axis=1, keepdims=True)
    precision = np.divide(points, errors + floor, out=np.ones(errors.shape), where=floor > 0)
    overall: Floats = np.einsum("nb,nbc->nc", precision / precision.sum(axis=1, keepdims=True), weights)
    return overall
