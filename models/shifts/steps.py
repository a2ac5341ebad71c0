"""Binary segmentation, in which each step must beat a level that trends and drifts.

The level is a random walk, with or without a straight trend. One pass of Kalman's filter and one back give the
likelihood ratio of a step at every position at once (de Jong and Penzer's test for a shock to the state).
Deviances are −2 log likelihood.
"""

import math

import numpy as np

from cashcast.arrays import Floats, Ints, kernel

_DRIFTS = (0.0, 0.001, 0.006, 0.04, 0.3)  # variances of the level's change in a period, relative to the noise
_STEP_COST = 2.4  # deviance that a step must save, per log of the series' length
_DRIFT_COST = 7.0  # the same for a level that drifts
_TREND_COST = 7.0  # and for one that trends
_MOST_CORRELATION = 0.8  # errors that persist longer than this are drift
_LEAST_VARIANCE = 1e-6  # of the scores, so that rounding in a constant series is no step
_SHORTEST_TESTED = 6  # fewer values say nothing about their noise


@kernel
def segment_edges(scores: Floats, variances: Floats, shortest: int) -> Ints:
    """0, the position of every step, and the length. `variances` is each score's relative noise."""
    count = len(scores)
    is_edge = np.zeros(count + 1, dtype=np.bool_)
    is_edge[count] = True
    edges, found = np.zeros(count + 1, dtype=np.int64), 1
    start, cost = 0, _STEP_COST * math.log(max(count, 200))
    while start < count:
        stop = start + 1
        while not is_edge[stop]:
            stop += 1
        step = 0
        if stop - start >= max(shortest, _SHORTEST_TESTED):
            noise = _long_run_variance(scores[start:stop], variances[start:stop], (shortest + 1) // 2)
            step = _best_step(scores[start:stop], variances[start:stop], noise, cost)
        if step:
            is_edge[start + step] = True
        else:
            start = edges[found] = stop
            found += 1
    return edges[:found]


@kernel
def _long_run_variance(scores: Floats, variances: Floats, lag: int) -> float:
    """σ² (1 + ρ) / (1 − ρ), from differences 1 and `lag` apart, which a step or a slow drift hardly changes."""
    lag = max(min(lag, len(scores) // 6), 1)
    near = far = 0.0
    for index in range(1, len(scores)):
        near += (scores[index] - scores[index - 1]) ** 2 / (variances[index] + variances[index - 1])
    for index in range(lag, len(scores)):
        far += (scores[index] - scores[index - lag]) ** 2 / (variances[index] + variances[index - lag])
    near, far = near / (len(scores) - 1), far / (len(scores) - lag)
    correlation = 1 - near / far - 1 / math.sqrt(len(scores)) if far > near else 0.0  # less its standard error
    correlation = min(max(correlation, 0.0), _MOST_CORRELATION)
    variance = near * (1 + correlation) / (1 - correlation) ** 2
    return max(variance * (1 + 10 / len(scores)), _LEAST_VARIANCE)


@kernel
def _best_step(scores: Floats, variances: Floats, noise: float, cost: float) -> int:
    """The median position of a step under its likelihood, or 0 if no step saves `cost`."""
    count = len(scores)
    savings = np.zeros((len(_DRIFTS), 2, count))
    filtered = np.empty((count, 4))
    without = with_step = math.inf
    best, most = savings[0, 0], 0.0
    for model in range(len(_DRIFTS)):
        flat, trend_saving = _scan(scores, variances, noise, _DRIFTS[model], filtered, savings[model])
        flat += _DRIFT_COST if model else 0.0
        for trend in range(2):
            deviance = flat + trend * (_TREND_COST - trend_saving)
            saving = 0.0
            for index in range(1, count):
                saving = max(saving, savings[model, trend, index])
            without = min(without, deviance)
            if deviance - saving < with_step:
                with_step, best, most = deviance - saving, savings[model, trend], saving
        if flat > without + 2 * cost + trend_saving:  # more drift would only be worse
            break
    if without - with_step < cost:
        return 0
    for index in range(1, count):
        best[index] = best[index - 1] + math.exp((best[index] - most) / 2)
    step = 1
    while best[step] < best[count - 1] * (0.5 - 1e-9):
        step += 1
    return step


@kernel
def _scan(
    scores: Floats, variances: Floats, noise: float, drift: float, filtered: Floats, savings: Floats
) -> tuple[float, float]:
    """The deviance of a level with this drift, and what a trend would save.

    Fills `savings` (2, periods) with what a step at each position would save, without and with the trend.
    `filtered` (periods, 4) is room for each period's errors in the scores and in time, precision, and 1 − gain.
    """
    level, clock, uncertainty = scores[0], 0.0, variances[0] + drift
    squares = cross = clock_squares = log_determinant = 0.0
    determinant = 1.0
    for index in range(1, len(scores)):
        precision = 1 / (uncertainty + variances[index])
        gain = uncertainty * precision
        error, clock_error = scores[index] - level, index - clock
        filtered[index, 0], filtered[index, 1] = error * precision, clock_error * precision
        filtered[index, 2], filtered[index, 3] = precision, 1 - gain
        squares += error * error * precision
        cross += error * clock_error * precision
        clock_squares += clock_error * clock_error * precision
        determinant *= precision
        if index % 32 == 0:  # seldom enough to be cheap, and often enough not to overflow
            log_determinant, determinant = log_determinant - math.log(determinant), 1.0
        level, clock = level + gain * error, clock + gain * clock_error
        uncertainty = gain * variances[index] + drift
    slope, per_clock = cross / clock_squares, 1 / clock_squares
    shock = clock_shock = information = 0.0
    for index in range(len(scores) - 1, 0, -1):
        carry = filtered[index, 3]
        shock = filtered[index, 0] + carry * shock
        clock_shock = filtered[index, 1] + carry * clock_shock
        information = filtered[index, 2] + carry * carry * information
        savings[0, index] = shock**2 / (information * noise)
        savings[1, index] = (shock - slope * clock_shock) ** 2 / ((information - clock_shock**2 * per_clock) * noise)
    return squares / noise + log_determinant - math.log(determinant), slope * cross / noise
