"""The likelihood ratio of one step, against a level that may trend and drift.

The level is a random walk, with or without a straight trend. One pass of Kalman's filter and one back give the
likelihood ratio of a step at every position at once. A deviance is −2 log likelihood.
"""

import math

import numpy as np

from cashcast.arrays import Floats, kernel

# Variances of the level's change in a period, relative to the noise. They give a constant level, and levels that
# remember about 45, 16, 6 and 2 periods: even steps on a log scale.
_DRIFTS = (0.0, 0.0005, 0.004, 0.03, 0.3)
# The deviance that drift must save: three standard errors' worth, as drift can explain a true step away.
_DRIFT_COST = 9.0
_TREND_COST = 10.0  # A trend must save about as much, for the same reason.
_HOPELESS = 25.0  # a deviance this far behind the best has 4 millionths of its likelihood, and is not pursued
_TAIL = 0.1  # A step's likely range leaves out this share at each end, so that a long thin tail does not widen it.
_TIE = 1e-9  # so that rounding does not choose between two positions that are equally likely


@kernel
def best_step(scores: Floats, variances: Floats, noise: float, prior_weight: float) -> tuple[int, int, float]:
    """A step's median position under its likelihood, the width of its likely range, and the deviance that it saves.

    Each score's variance is `noise` times its entry in `variances`. `prior_weight`, from 0 to 1, scales the costs of
    drift and trend.
    """
    count = len(scores)
    savings = np.zeros((len(_DRIFTS), 2, count))
    without = with_step = math.inf
    best, most = savings[0, 0], 0.0
    for model in range(len(_DRIFTS)):
        flat, trend_saving = _scan(scores, variances, noise, _DRIFTS[model], savings[model])
        flat += prior_weight * _DRIFT_COST if model else 0.0
        for trend in range(2):
            deviance, saving = flat + trend * (prior_weight * _TREND_COST - trend_saving), 0.0
            for index in range(1, count):
                saving = max(saving, savings[model, trend, index])
            without = min(without, deviance)
            if deviance - saving < with_step:
                with_step, best, most = deviance - saving, savings[model, trend], saving
        if flat - trend_saving > without + _HOPELESS:
            break
    cumulative = np.zeros(count)
    for index in range(1, count):
        likelihood = math.exp((best[index] - most) / 2) if best[index] > most - _HOPELESS else 0.0
        cumulative[index] = cumulative[index - 1] + likelihood
    width = _quantile(cumulative, 1 - _TAIL) - _quantile(cumulative, _TAIL) + 1
    return _quantile(cumulative, 0.5), width, without - with_step


@kernel
def _quantile(cumulative: Floats, share: float) -> int:
    position = 1
    while cumulative[position] < cumulative[-1] * share * (1 - _TIE):
        position += 1
    return position


@kernel
def _scan(scores: Floats, variances: Floats, noise: float, drift: float, savings: Floats) -> tuple[float, float]:
    """The deviance of a level with this drift, and what a trend would save.

    Fills `savings` (2, periods) with what a step at each position would save, without and with the trend.
    The same filter runs over time itself, and the trend is the regression of the scores' errors on time's errors.
    """
    weighted_errors, weighted_time_errors, precisions, carries = np.empty((4, len(scores)))
    level, time, uncertainty = scores[0], 0.0, variances[0] + drift
    squares = cross = time_squares = log_determinant = 0.0
    determinant = 1.0
    for index in range(1, len(scores)):
        precision = 1 / (uncertainty + variances[index])
        gain = uncertainty * precision
        error, time_error = scores[index] - level, index - time
        weighted_errors[index], weighted_time_errors[index] = error * precision, time_error * precision
        precisions[index], carries[index] = precision, 1 - gain
        squares += error * error * precision
        cross += error * time_error * precision
        time_squares += time_error * time_error * precision
        determinant *= precision
        if index % 32 == 0:  # Logarithms are slow, so they are taken only often enough to prevent overflow.
            log_determinant, determinant = log_determinant - math.log(determinant), 1.0
        level, time = level + gain * error, time + gain * time_error
        uncertainty = gain * variances[index] + drift
    slope, per_time = cross / time_squares, 1 / time_squares
    shock = time_shock = information = 0.0
    for index in range(len(scores) - 1, 0, -1):
        carry = carries[index]
        shock = weighted_errors[index] + carry * shock
        time_shock = weighted_time_errors[index] + carry * time_shock
        information = precisions[index] + carry * carry * information
        savings[0, index] = shock**2 / (information * noise)
        savings[1, index] = (shock - slope * time_shock) ** 2 / ((information - time_shock**2 * per_time) * noise)
    return squares / noise + log_determinant - math.log(determinant), slope * cross / noise
