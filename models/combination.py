"""Weights for a combination of forecasts, from their past errors and a prior for the weights."""

from collections.abc import Sequence

import numpy as np

from cashcast.arrays import Bools, Floats, kernel

# Over all pairs. The number is fixed, so that the weights are continuous in the errors; the tests hold the result to a
# general solver's.
_SWEEPS = 25
_SETTLED = 1e-8  # weight moved in a sweep, far below what any result shows
_CLOSE = 1e-6  # of the typical squared error; keeps the weights defined where one candidate is perfect
# Times the one-step noise, which normal errors hardly ever reach. A larger error counts as this, or one fault would
# decide the weights.
_WILD_ERROR = 4.0
_NEAR_PERFECT = 1e-4  # of a node's errors; keeps a band with none from counting infinitely
_NO_POINTS = 1e-9  # stands in for a divisor of zero, in a band with nothing to judge


def error_moments(
    forecasts: Floats, actuals: Floats, variances: Floats, recency: Floats, bands: Sequence[slice]
) -> tuple[Floats, Floats]:
    """Mean products of the candidates' errors, in units of one-step noise, in each band of horizons.

    `forecasts` is (nodes, candidates, origins, horizon), and `actuals` is NaN where not judged. `variances` and the
    weights `recency` are (nodes, origins). Returns (nodes, bands, candidates, candidates), and how many origins each
    band rests on.
    """
    errors = _scaled_errors(forecasts, actuals, np.where(variances > 0, variances, 1.0), recency)
    importance = ~np.isnan(actuals) * recency[..., None]
    moments, origins = [], []
    for band in bands:
        flat = errors[:, band].reshape(len(errors), -1, errors.shape[-1])
        points = importance[:, :, band].sum(axis=(1, 2))
        moments.append(flat.transpose(0, 2, 1) @ flat / np.maximum(points, _NO_POINTS)[:, None, None])
        origins.append(points / (band.stop - band.start))
    return np.stack(moments, axis=1), np.stack(origins, axis=1)


@kernel
def _scaled_errors(forecasts: Floats, actuals: Floats, variances: Floats, recency: Floats) -> Floats:
    """(nodes, horizon, origins, candidates): error · √(recency / variance), clipped together; 0 if not judged."""
    nodes, size, origins, horizon = forecasts.shape
    errors, scales = np.empty((nodes, horizon, origins, size)), np.empty(horizon)
    for i in range(nodes):
        for o in range(origins):
            for h in range(horizon):
                scales[h] = 0.0
            for c in range(size):
                for h in range(horizon):
                    scales[h] += (actuals[i, o, h] - forecasts[i, c, o, h]) ** 2
            for h in range(horizon):
                scales[h] = np.sqrt(recency[i, o] / max(scales[h] / (size * _WILD_ERROR**2), variances[i, o]))
            for h in range(horizon):
                judged = not np.isnan(actuals[i, o, h])
                for c in range(size):
                    errors[i, h, o, c] = (actuals[i, o, h] - forecasts[i, c, o, h]) * scales[h] if judged else 0.0
    return errors


def overall_weights(weights: Floats, squares: Floats, judged: Bools, bands: Sequence[slice]) -> Floats:
    """Each candidate's weight over all bands. A band counts by its precision: that is where the choice matters."""
    errors = np.stack([squares[:, :, band].sum(axis=(1, 2)) for band in bands], axis=1)
    points = np.stack([judged[:, :, band].sum(axis=(1, 2)) for band in bands], axis=1)
    floor = _NEAR_PERFECT * errors.sum(axis=1, keepdims=True)
    precision = np.divide(points, errors + floor, out=np.ones(errors.shape), where=floor > 0)
    overall: Floats = np.einsum("nb,nbc->nc", precision / precision.sum(axis=1, keepdims=True), weights)
    return overall


def combination_weights(
    moments: Floats, observations: Floats, prior: Floats, prior_sd: float, least: Floats | float = 0.0
) -> Floats:
    """The most probable weights that are not negative and sum to one.

    moments       (..., candidates, candidates): mean products of the candidates' errors
    observations  (...): how many independent errors those are worth
    prior         (..., candidates), with standard deviation `prior_sd` around it
    least         the mean square below which a candidate was only lucky

    Minimises observations · w'·moments·w / (the best candidate's mean square) + |w − prior|² / spread².
    So a far better candidate takes all the weight, and close ones share it.
    """
    squares = np.diagonal(moments, axis1=-2, axis2=-1)
    best = np.maximum(squares.min(axis=-1), least) + _CLOSE * (squares.mean(axis=-1) + _CLOSE)
    size = moments.shape[-1]
    curvature = moments * (observations * prior_sd**2 / best)[..., None, None] + np.eye(size)
    target = np.broadcast_to(prior, squares.shape).reshape(-1, size).copy()
    weights = target.copy()
    _descend(curvature.reshape(-1, size, size), target, weights)
    return weights.reshape(squares.shape)


@kernel
def _descend(curvature: Floats, target: Floats, weights: Floats) -> None:
    """Minimise w'·curvature·w / 2 − target'·w on the simplex, moving weight within one pair at a time."""
    size = weights.shape[1]
    slope, reach = np.empty(size), np.empty((size, size))
    for i in range(len(weights)):
        for a in range(size):
            slope[a] = -target[i, a]
            for b in range(size):
                slope[a] += curvature[i, a, b] * weights[i, b]
                reach[a, b] = 1 / (curvature[i, a, a] + curvature[i, b, b] - 2 * curvature[i, a, b])
        for _ in range(_SWEEPS):
            moved = 0.0
            for a in range(size):
                for b in range(a):
                    step = min(max((slope[b] - slope[a]) * reach[a, b], -weights[i, a]), weights[i, b])
                    if step != 0:
                        moved += abs(step)
                        weights[i, a] += step
                        weights[i, b] -= step
                        for c in range(size):
                            slope[c] += step * (curvature[i, a, c] - curvature[i, b, c])
            if moved < _SETTLED:
                break
