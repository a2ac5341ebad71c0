"""The slow change of a slot's factor, such as a weekday's: what the same slot did lately, beyond its usual."""

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.calendar.level import Baseline
from cashcast.models.calendar.scales import Drift
from cashcast.models.calendar.shrinkage import Evidence

_SHARE_SD = 0.2  # of the share of a slot's recent excess that lasts: fleets differ by about this much


def recent_excess(
    values: Floats, factors: Floats, base: Baseline, slots: Ints, drift: Drift
) -> tuple[Floats, Evidence]:
    """Each period's relative excess as its neighbours in the same slot tell it, and how well that predicts.

    The excess is (series, history + future). The evidence has one slot: the slope of a period's own excess on it.
    """
    excess, slopes, masses = np.zeros(factors.shape), np.zeros((len(values), 1)), np.zeros((len(values), 1))
    decay = 0.5 ** (1 / drift.half_life)
    _neighbours(values, factors, base.level, base.weights, base.noise, slots, decay, drift.blur, excess, slopes, masses)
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
    slots: Ints,
    decay: float,
    blur: float,
    excess: Floats,
    slopes: Floats,
    masses: Floats,
) -> None:
    """excess[t] = Σ decay^k · weight · (value − fit) / (Σ decay^k · weight · fit + 1 + 2 · noise).

    The sums are over the slot's other periods, which are k occurrences from t. The last three arguments are filled.
    """
    length, size = values.shape[1], factors.shape[1]
    own, exposure = np.empty(size), np.empty(size)
    above, below = np.empty(slots.max() + 1), np.empty(slots.max() + 1)
    for i in range(len(values)):
        for backwards in range(2):
            for slot in range(len(above)):
                above[slot] = below[slot] = 0.0
            for step in range(size):
                t = size - 1 - step if backwards else step
                slot = slots[t]
                if backwards:
                    own[t] = (own[t] + above[slot]) / (exposure[t] + below[slot] + 1 + 2 * noise[i])
                else:
                    own[t], exposure[t] = above[slot], below[slot]
                above[slot], below[slot] = above[slot] * decay, below[slot] * decay
                if t < length and weights[i, t] > 0:
                    fit = level[i, t] * factors[i, t]
                    above[slot] += weights[i, t] * (values[i, t] - fit)
                    below[slot] += weights[i, t] * fit
        pull = 0.0
        for t in range(size):
            excess[i, t] = (1 - 2 * blur) * own[t] + blur * (own[max(t - 1, 0)] + own[min(t + 1, size - 1)])
            if t < length and weights[i, t] > 0:
                fit = level[i, t] * factors[i, t]
                pull += weights[i, t] * (values[i, t] - fit) * excess[i, t]
                masses[i, 0] += weights[i, t] * fit * excess[i, t] ** 2
        slopes[i, 0] = pull / masses[i, 0] if masses[i, 0] > 0 else 0.0
