"""The mean, variance and autocorrelations of one series that may have unknown values, compiled."""

import numpy as np

from cashcast.arrays import Floats, kernel

MAX_LAG = 20  # twice the manual's highest order of 10, as the canonical correlations pair past with future lags
_FEWEST_PAIRS = 0.25  # a lag that keeps a smaller share of its pairs has over twice the noise, too much to scale up


@kernel
def _lagged_products(x: Floats, n: int, sums: Floats) -> None:
    """sums[k] = Σ x[t] x[t+k] over t < n. `x` ends in MAX_LAG zeros."""
    for lag in range(0, MAX_LAG + 1, 3):  # three sums at once do not wait for each other
        later, first, second, third = x[lag:], 0.0, 0.0, 0.0
        for t in range(n):
            first += x[t] * later[t]
            second += x[t] * later[t + 1]
            third += x[t] * later[t + 2]
        sums[lag], sums[lag + 1], sums[lag + 2] = first, second, third


@kernel
def _allow_for_gaps(y: Floats, x: Floats, sums: Floats) -> None:
    """Estimate what `sums` would be with no gaps. `x` is `y` centred, with 0 for an unknown value.

    With no gaps, sums[k] = sums[0] − ½ Σ (x[t] − x[t+k])² − ½ (the squares of the k values at each end).
    Only the squared differences are scaled up for the lost pairs. Scaling the products instead would add
    more noise to a persistent series than all of its 1 − ρ.
    """
    n = len(y)
    gaps, count = np.empty(n, np.int64), 0
    for t in range(n):
        if not np.isfinite(y[t]):
            gaps[count] = t
            count += 1
    squares, ends = sums[0], 0.0
    for lag in range(1, min(MAX_LAG + 1, n)):
        ends += x[lag - 1] ** 2 + x[n - lag] ** 2
        pairs, unpaired = n - lag, 0.0
        for gap in range(count):
            t = gaps[gap]
            if t + lag < n:
                pairs -= 1
                unpaired += x[t + lag] ** 2
            if t >= lag and np.isfinite(y[t - lag]):
                pairs -= 1
                unpaired += x[t - lag] ** 2
        if pairs >= _FEWEST_PAIRS * (n - count):
            differences = 2 * (squares - sums[lag]) - ends - unpaired
            sums[lag] = squares * n / (n - count) - (differences * (n - lag) / pairs + ends) / 2
        else:
            sums[lag] *= n / (n - count)
    sums[0] = squares * n / (n - count)


@kernel
def autocorrelations(values: Floats) -> tuple[int, float, float, Floats]:
    """How many values are known, their mean, their variance, and the autocorrelations from lag 0 to MAX_LAG."""
    total, known = 0.0, 0
    for t in range(len(values)):
        total += values[t] if np.isfinite(values[t]) else 0.0
        known += np.isfinite(values[t])
    first, stop = 0, len(values)
    while first < stop and not np.isfinite(values[first]):
        first += 1
    while first < stop and not np.isfinite(values[stop - 1]):
        stop -= 1
    y = values[first:stop]
    n, mean = len(y), total / known
    centred, sums = np.zeros(n + MAX_LAG), np.empty(MAX_LAG + 1)
    for t in range(n):
        centred[t] = y[t] - mean if np.isfinite(y[t]) else 0.0
    _lagged_products(centred, n, sums)
    if known < n:
        _allow_for_gaps(y, centred, sums)
    squares = sums[0]
    for lag in range(MAX_LAG + 1):
        sums[lag] /= squares
    return known, mean, squares / (n - 1), sums
