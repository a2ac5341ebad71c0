"""The distribution of one day's net outflow, from the forecast's quantiles.

A distribution is a row of `WIDTH` numbers: the scale of its lower tail, its values at the levels `_KNOTS`, and the
scale of its upper tail. It is uniform between two knots. Where a scale is above 0, an exponential tail takes the place
of the outermost piece. Reversing a row, and negating its knots, gives the distribution of the net inflow.
"""

import numpy as np

from cashcast.arrays import Floats, kernel
from cashcast.models.refills.problem import LEVELS

ROUNDING = 1e-9  # steps: a demand that equals the balance is paid

_KNOTS = np.array([0.0, *LEVELS, 1.0])
WIDTH = len(_KNOTS) + 2
_Q05, _Q95 = 2, WIDTH - 3  # their places in a row
_TAIL = LEVELS[0]  # the chance of each tail
_HALVING = np.log(LEVELS[1] / LEVELS[0])  # scales from q90 to q95 of an exponential tail
_NEGLIGIBLE = 1e-4  # the chance of a larger flow, at which a tail is cut


@kernel
def shape_one_way(quantiles: Floats, mean: float, widening: float, flow: Floats) -> None:
    """Fill in a flow that is never negative: the quantiles are widened about the mean, and scaled to keep it."""
    for k in range(len(LEVELS)):
        flow[_Q05 + k] = max(mean + widening * (quantiles[k] - mean), 0.0)
    flow[0], flow[1], flow[-2] = 0.0, max(2 * flow[_Q05] - flow[_Q05 + 1], 0.0), flow[_Q95]
    flow[-1] = (flow[_Q95] - flow[_Q95 - 1]) / _HALVING
    if flow[_Q95] == 0:
        flow[-1] = max(mean, 0.0)  # demand is so rare that all of it lies in the tail
    implied = mean_of(flow)
    for k in range(WIDTH if implied > 0 else 0):
        flow[k] *= max(mean, 0.0) / implied


@kernel
def shape_both_ways(quantiles: Floats, mean: float, widening: float, flow: Floats) -> None:
    """Fill in a flow of either sign: the quantiles are widened about the mean, and moved to keep it."""
    for k in range(len(LEVELS)):
        flow[_Q05 + k] = mean + widening * (quantiles[k] - mean)
    flow[0], flow[1] = (flow[_Q05 + 1] - flow[_Q05]) / _HALVING, flow[_Q05]
    flow[-1], flow[-2] = (flow[_Q95] - flow[_Q95 - 1]) / _HALVING, flow[_Q95]
    shift = mean - mean_of(flow)
    for k in range(1, WIDTH - 1):
        flow[k] += shift


@kernel
def reverse(flow: Floats) -> None:
    """Turn an outflow into the inflow that it is, in place."""
    for k in range(WIDTH // 2):
        flow[k], flow[-1 - k] = flow[-1 - k], flow[k]
    for k in range(1, WIDTH - 1):
        flow[k] = -flow[k]


@kernel
def mean_of(flow: Floats) -> float:
    mean = _TAIL * (flow[-1] - flow[0])
    for k in range(1, len(_KNOTS)):
        mean += (_KNOTS[k] - _KNOTS[k - 1]) * (flow[k] + flow[k + 1]) / 2
    return float(mean)


@kernel
def high_and_low(flow: Floats) -> tuple[float, float]:
    """The means of the largest and of the smallest twentieth of the outcomes."""
    return (flow[_Q95] + flow[-2]) / 2 + flow[-1], (flow[1] + flow[_Q05]) / 2 - flow[0]


@kernel
def beyond(flow: Floats, amount: float) -> tuple[float, float]:
    """P(D > amount) and E[max(D - amount, 0)], for the flow D."""
    chance = excess = 0.0
    first, last = 1 + (flow[0] > 0), len(_KNOTS) - 1 - (flow[-1] > 0)
    if flow[-1] > 0:
        chance = _TAIL * np.exp(-max(amount - flow[_Q95], 0.0) / flow[-1])
        excess = chance * (flow[-1] + max(flow[_Q95] - amount, 0.0))
    for k in range(last, first - 1, -1):
        low, high, weight = flow[k], flow[k + 1], _KNOTS[k] - _KNOTS[k - 1]
        if high <= amount + ROUNDING:
            return chance, excess
        part = (high - amount) / (high - low) if low < amount else 1.0
        chance += weight * part
        excess += weight * part * ((max(low, amount) + high) / 2 - amount)
    if flow[0] > 0 and amount < flow[_Q05]:
        part = 1 - np.exp((amount - flow[_Q05]) / flow[0])
        chance += _TAIL * part
        excess += _TAIL * (flow[_Q05] - amount - flow[0] * part)
    return chance, excess


@kernel
def discretise(flow: Floats, chances: Floats, larger: Floats) -> int:
    """Fill in the chance that max(D, 0) is i steps, and that D is more than i steps. Gives how many were filled.

    An amount between two cells is shared between them, which keeps the mean: chances[i] = A[i - 1] - A[i], where
    A[i] = E[max(D - i, 0)] - E[max(D - i - 1, 0)] and A[-1] = 1.
    """
    before, least = 1.0, _NEGLIGIBLE * min(flow[-1], 1.0)
    chance, excess = beyond(flow, 0.0)
    for i in range(len(chances)):
        larger[i] = chance
        chance, rest = beyond(flow, i + 1.0)
        area, excess = excess - rest, rest
        if area <= least or i == len(chances) - 1:
            chances[i] = before
            return i + 1
        chances[i], before = max(before - area, 0.0), area
    return len(chances)
