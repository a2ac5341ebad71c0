"""Weights for a blend of forecasts, from their past errors and a belief about what the weights should be."""

import numpy as np

from cashcast.arrays import Floats, kernel

_SWEEPS = 25  # over all pairs; a fixed number keeps the weights continuous in the errors
_CLOSE = 1e-6  # of the typical squared error; keeps the weights defined where one candidate is perfect


def blend_weights(
    moments: Floats, observations: Floats, prior: Floats, spread: float, least: Floats | float = 0.0
) -> Floats:
    """The most probable weights that are not negative and sum to one.

    moments       (..., candidates, candidates): mean products of the candidates' errors
    observations  (...): how many independent errors those are worth
    prior         (..., candidates), with standard deviation `spread` around it
    least         the mean square below which a candidate was only lucky

    Minimises observations · w'·moments·w / (the best candidate's mean square) + |w − prior|² / spread².
    So a far better candidate takes all the weight, and close ones share it.
    """
    squares = np.diagonal(moments, axis1=-2, axis2=-1)
    best = np.maximum(squares.min(axis=-1), least) + _CLOSE * (squares.mean(axis=-1) + _CLOSE)
    size = moments.shape[-1]
    curvature = moments * (observations * spread**2 / best)[..., None, None] + np.eye(size)
    target = np.broadcast_to(prior, squares.shape).reshape(-1, size).copy()
    weights = target.copy()
    _descend(curvature.reshape(-1, size, size), target, weights)
    return weights.reshape(squares.shape)


@kernel
def _descend(curvature: Floats, target: Floats, weights: Floats) -> None:
    """Minimise w'·curvature·w / 2 − target'·w on the simplex, moving weight within one pair at a time."""
    size = weights.shape[1]
    slope = np.empty(size)
    for i in range(len(weights)):
        for a in range(size):
            slope[a] = -target[i, a]
            for b in range(size):
                slope[a] += curvature[i, a, b] * weights[i, b]
        for _ in range(_SWEEPS):
            for a in range(size):
                for b in range(a):
                    step = (slope[b] - slope[a]) / (curvature[i, a, a] + curvature[i, b, b] - 2 * curvature[i, a, b])
                    step = min(max(step, -weights[i, a]), weights[i, b])
                    if step != 0:
                        weights[i, a] += step
                        weights[i, b] -= step
                        for c in range(size):
                            slope[c] += step * (curvature[i, a, c] - curvature[i, b, c])
