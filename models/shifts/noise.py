"""Put a series on a scale where its noise is even, and measure that noise."""

import math

import numpy as np

from cashcast.arrays import Floats, Ints, kernel

# The compression is linear below this share of the mean size and logarithmic above. So ordinary values, whose noise
# grows with their level, are on a log scale, and a zero is only about 2 below the mean.
_BEND = 0.25
# The weight, in values, of the prior that all weekdays are equally noisy: their own data outweigh it after a month.
_PHASE_PRIOR = 4.0
_LEAST_PHASE = 0.2  # With this least relative variance, a weekday that never varies counts as five others at most.
# The long-run variance grows without limit as ρ nears 1, and would hide any step. Here it is nine times the plain
# variance; errors that persist longer are left to the drift.
_MOST_CORRELATION = 0.8
# A variance from n values is multiplied by 1 + this ÷ n, in case it is small by luck. Ten values double it.
_SMALL_SAMPLE = 10
_LEAST_VARIANCE = 1e-6  # This is far below real noise, but keeps rounding in a constant series from being a step.
_VALUES_PER_LAG = 6  # a short segment gets a shorter lag, so that few of its differences straddle a step


@kernel
def compressed(values: Floats) -> Floats:
    """asinh(value / (a share of the mean size)): free of units, and defined for zeros and negative values."""
    size = 0.0
    for value in values:
        size += abs(value)
    bend = _BEND * size / len(values) if size > 0 else 1.0
    scores = np.empty(len(values))
    for index in range(len(values)):
        ratio = abs(values[index]) / bend
        scores[index] = math.copysign(math.log(ratio + math.sqrt(ratio * ratio + 1)), values[index])
    return scores


@kernel
def phase_variances(scores: Floats, times: Ints, season: int) -> Floats:
    """Each score's noise relative to the usual, from differences between scores in its phase of the season."""
    last, squares, counts = np.zeros(season), np.zeros(season), np.zeros(season)
    total = 0.0
    for index in range(len(scores)):
        phase = times[index] % season
        square = (scores[index] - last[phase]) ** 2 if counts[phase] > 0 else 0.0
        squares[phase] += square
        total += square
        counts[phase] += 1
        last[phase] = scores[index]
    relative = np.empty(season)
    for phase in range(season):
        own = squares[phase] * len(scores) / total if total > 0 else counts[phase]
        relative[phase] = max((own + _PHASE_PRIOR) / (counts[phase] + _PHASE_PRIOR), _LEAST_PHASE)
    return relative[times % season]


@kernel
def long_run_variance(scores: Floats, variances: Floats, lag: int) -> float:
    """σ² (1 + ρ) / (1 − ρ), from differences 1 and `lag` apart, which a step or a slow drift hardly changes.

    The correlation ρ is lowered by its standard error, 1 / √n.
    """
    lag = max(min(lag, len(scores) // _VALUES_PER_LAG), 1)
    near = far = 0.0
    for index in range(1, len(scores)):
        near += (scores[index] - scores[index - 1]) ** 2 / (variances[index] + variances[index - 1])
    for index in range(lag, len(scores)):
        far += (scores[index] - scores[index - lag]) ** 2 / (variances[index] + variances[index - lag])
    near, far = near / (len(scores) - 1), far / (len(scores) - lag)
    correlation = 1 - near / far - 1 / math.sqrt(len(scores)) if far > near else 0.0
    correlation = min(max(correlation, 0.0), _MOST_CORRELATION)
    variance = near * (1 + correlation) / (1 - correlation) ** 2
    return max(variance * (1 + _SMALL_SAMPLE / len(scores)), _LEAST_VARIANCE)
