"""The slow change of a weekday's (or a month's) factor: what the same slot did lately, beyond its usual."""

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.calendar.level import Baseline
from cashcast.models.calendar.shrinkage import Evidence

_SHARE_SD = 0.2  # of the share of a slot's recent excess that lasts


def recent_excess(
    values: Floats, factors: Floats, base: Baseline, season: int, half_life: float
) -> tuple[Floats, Evidence]:
    """Each period's relative excess as its neighbours in the same slot tell it, and how well that predicts.

    The excess is (series, history + future). The evidence has one slot: the slope of a period's own excess on it.
    """
    excess, slopes, masses = np.zeros(factors.shape), np.zeros((len(values), 1)), np.zeros((len(values), 1))
    _neighbours(
        values, factors, base.level, base.weights, base.noise, season, 0.5 ** (1 / half_life), excess, slopes, masses
    )
    return excess, Evidence(slopes, masses / base.noise[:, None])


def lasting_share(slopes: Floats, precisions: Floats, expected: float) -> Floats:
    """Each row's precision-weighted mean slope, shrunk towards the expected one and kept between 0 and 1."""
    pull = (slopes * precisions).sum(axis=1, keepdims=True) + expected / _SHARE_SD**2
    share: Floats = pull / (precisions.sum(axis=1, keepdims=True) + 1 / _SHARE_SD**2)
    return share.clip(0, 1)


@kernel
def _neighbours(
    values: Floats,
    factors: Floats,
    level: Floats,
    weights: Floats,
    noise: Floats,
    season: int,
    decay: float,
    excess: Floats,
    slopes: Floats,
    masses: Floats,
) -> None:
    """excess[t] = Σ decay^k · w · (value − fit) / (Σ decay^k · w · fit + 1 + 2 · noise), k ≥ 1 seasons from t."""
    length, size = values.shape[1], factors.shape[1]
    exposure = np.empty(size)
    for i in range(len(values)):
        pull = 0.0
        for slot in range(min(season, length)):
            above = below = 0.0
            last = slot
            for t in range(slot, size, season):
                excess[i, t], exposure[t], last = above, below, t
                above, below = above * decay, below * decay
                if t < length and weights[i, t] > 0:
                    fit = level[i, t] * factors[i, t]
                    above, below = above + weights[i, t] * (values[i, t] - fit), below + weights[i, t] * fit
            above = below = 0.0
            for t in range(last, -1, -season):
                excess[i, t] = (excess[i, t] + above) / (exposure[t] + below + 1 + 2 * noise[i])
                above, below = above * decay, below * decay
                if t < length and weights[i, t] > 0:
                    fit = level[i, t] * factors[i, t]
                    above, below = above + weights[i, t] * (values[i, t] - fit), below + weights[i, t] * fit
                    pull += weights[i, t] * (values[i, t] - fit) * excess[i, t]
                    masses[i, 0] += weights[i, t] * fit * excess[i, t] ** 2
        slopes[i, 0] = pull / masses[i, 0] if masses[i, 0] > 0 else 0.0
