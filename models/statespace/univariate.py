"""The procedure for one variable, up to its preliminary estimates, compiled so that a whole fleet can use it.

With one variable the state is (x[t], x[t+1|t], …, x[t+s-1|t]), F is the companion matrix of s coefficients
and G holds s impulse responses. One Cholesky factor L of the autocovariances' Toeplitz matrix serves every step:
its pivots are the autoregressions' innovation variances, and it whitens both the past and the future.
"""

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.candidate import Candidate, Family
from cashcast.models.statespace.moments import MAX_LAG, autocorrelations

_MAX_ORDER = MAX_LAG // 2  # the manual's ARMAX of 10; the Hankel matrix reaches twice as far
_PENALTY = 2.0  # the manual's SIGCORR
_SINGULAR = 1e-7  # the manual's SINGULAR
_MIN_KNOWN = 20  # fewer values cannot tell dynamics from noise
_KNOWN_PER_LAG = 5  # a short window gets a lower order, or AIC would fit its noise; five is a rule of thumb
_ROUNDING = 1e-20  # A window whose variance ÷ mean² is less varies only past its tenth digit, and is a constant.
_BISECTIONS = 32  # These place a squared correlation within 3e-10, far inside its sampling error.
_FILTERED = 200  # The filter runs through only the latest values, since it would forget earlier ones anyway.
# The selected model gives way to the autoregression when its one-step squared errors are this many times as large. Ten
# extra lags fitted to 200 values gain about 5% by chance, so a larger gap is taken as real.
_WORSE = 1.05
_DIVERGED = 2.0  # a sound filter's squared errors are below the variance; at twice that it has run away


@kernel
def _cholesky(matrix: Floats, size: int, shift: float, factor: Floats) -> int:
    """Factor the leading block of matrix − shift × I as L L'. Returns how many pivots were positive."""
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            elif rest > shift:
                factor[i, i] = np.sqrt(rest - shift)
            else:
                return i
    return size


@kernel
def _solve_upper(factor: Floats, last: int, vector: Floats) -> None:
    """Replace vector[:last+1] by the multiple of L'⁻¹ vector that ends in 1."""
    scale = factor[last, last] / vector[last]
    for i in range(last, -1, -1):
        rest = vector[i] * scale
        for k in range(i + 1, last + 1):
            rest -= factor[k, i] * vector[k]
        vector[i] = rest / factor[i, i]


@kernel
def _last_residual(factor: Floats, last: int, vector: Floats) -> None:
    """The weights of variable `last` minus its regression on those before it."""
    vector[:last] = 0.0
    vector[last] = 1.0
    _solve_upper(factor, last, vector)


@kernel
def _best_order(correlations: Floats, n: int, factor: Floats) -> int:
    """The order p with the least n ln σ²[p] + 2p. Leaves L in `factor`."""
    size = min(_MAX_ORDER, n // _KNOWN_PER_LAG) + 1
    toeplitz = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            toeplitz[i, j] = correlations[i - j]
    best, least = 0, 0.0
    for order in range(1, _cholesky(toeplitz, size, 0.0, factor)):
        variance = factor[order, order] ** 2
        if variance < _SINGULAR:
            break
        aic = n * np.log(variance) + 2 * order
        if aic < least:
            best, least = order, aic
    return best


@kernel
def _whiten_rows(factor: Floats, matrix: Floats) -> Floats:
    """L⁻¹ matrix', by forward substitution."""
    solved = np.empty(matrix.shape)
    for j in range(len(matrix)):
        for i in range(len(matrix)):
            rest = matrix[j, i]
            for k in range(i):
                rest -= factor[i, k] * solved[k, j]
            solved[i, j] = rest / factor[i, i]
    return solved


@kernel
def _explained(correlations: Floats, factor: Floats, size: int) -> Floats:
    """(L⁻¹ V L'⁻¹)² for the Hankel matrix V. A leading block's eigenvalues are squared canonical correlations."""
    hankel, square = np.empty((size, size)), np.empty((size, size))
    for i in range(size):
        for j in range(size):
            hankel[i, j] = correlations[i + j]
    whole = _whiten_rows(factor, _whiten_rows(factor, hankel))
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(size):
                total += whole[i, k] * whole[j, k]
            square[i, j] = total
    return square


@kernel
def _select_state(correlations: Floats, factor: Floats, n: int, order: int, relation: Floats) -> int:
    """The state's size s, and the weights for which Σ relation[k] x[t+k|t] = 0 over k ≤ s.

    The least eigenvalue exceeds a bound just when the matrix less that bound has a Cholesky factor. That decides
    the information criterion, and by bisection gives the rejected candidate's canonical vector.
    """
    explained = _explained(correlations, factor, order + 1)
    shifted = np.empty((order + 1, order + 1))
    lead = 1
    while lead < order:
        significant = 1.0 - np.exp(-_PENALTY * (order + 1 - lead) / n)
        if _cholesky(explained, lead + 1, significant, shifted) <= lead:
            break
        lead += 1
    low, high = -_SINGULAR, explained[lead, lead]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _cholesky(explained, lead + 1, middle, shifted) > lead:
            low = middle
        else:
            high = middle
    _cholesky(explained, lead + 1, low, shifted)
    _last_residual(shifted, lead, relation)
    _solve_upper(factor, lead, relation)
    return lead


@kernel
def _is_stable(polynomial: Floats, degree: int) -> bool:
    """Whether Σ polynomial[k] zᵏ, which is monic, has every root inside the unit circle (the Schur-Cohn test)."""
    a = polynomial.copy()
    for top in range(degree, 0, -1):
        first = degree - top
        reflection = a[first]
        if not abs(reflection) < 1.0:
            return False
        for k in range(top // 2 + 1):
            left, right = a[first + k], a[degree - k]
            a[first + k] = (left - reflection * right) / (1.0 - reflection**2)
            a[degree - k] = (right - reflection * left) / (1.0 - reflection**2)
    return True


@kernel
def _is_usable(relation: Floats, impulses: Floats, size: int) -> bool:
    """Whether F is stable, and the innovations can be recovered from the values."""
    moving_average = np.empty(size)
    for lag in range(size):
        total = 0.0
        for k in range(lag + 1):
            total += relation[size - k] * impulses[lag - k]
        moving_average[size - 1 - lag] = total
    return _is_stable(relation, size) and _is_stable(moving_average, size - 1)


@kernel
def _filter(y: Floats, mean: float, relation: Floats, impulses: Floats, size: int, forecast: Floats) -> float:
    """Run z ← F z + G e through `y` and on through `forecast`; e = 0 where a value is unknown. Returns mean e²."""
    state = np.zeros(size + 1)
    squares, known = 0.0, 0
    for t in range(len(y) + len(forecast)):
        furthest = 0.0
        for k in range(size):
            furthest -= relation[k] * state[k]
        state[size] = furthest
        innovation = 0.0
        if t >= len(y):
            forecast[t - len(y)] = mean + state[1]
        elif np.isfinite(y[t]):
            innovation = y[t] - mean - state[1]
            squares += innovation**2
            known += 1
        for k in range(size):
            state[k] = state[k + 1] + impulses[k] * innovation
    return squares / known


@kernel
def _autoregress(y: Floats, mean: float, relation: Floats, order: int, forecast: Floats) -> float:
    """`_filter` for an autoregression, where only an unknown value has to wait for those before it."""
    filled, innovations = np.zeros(order + len(y) + len(forecast)), np.zeros(len(y))
    known = 0
    for t in range(len(y) + len(forecast)):
        if t < len(y) and np.isfinite(y[t]):
            value, known = y[t] - mean, known + 1
        else:
            value = 0.0
            for k in range(order):
                value -= relation[k] * filled[t + k]
        filled[order + t] = value
    for k in range(order + 1):
        weight, lagged = relation[k], filled[k:]
        for t in range(len(y)):
            innovations[t] += weight * lagged[t]
    squares = 0.0
    for t in range(len(y)):
        squares += innovations[t] ** 2
    for step in range(len(forecast)):
        forecast[step] = mean + filled[order + len(y) + step]
    return squares / known


@kernel
def _fit_and_forecast(y: Floats, forecast: Floats) -> bool:
    """Fit `y` and fill in `forecast`. False if it is too short or constant, or the filter runs away.

    The chosen autoregression serves where the selected model is unstable or fits clearly worse.
    """
    known, mean, variance, correlations = autocorrelations(y)
    if known < _MIN_KNOWN or not variance > _ROUNDING * mean**2:
        return False
    factor = np.empty((_MAX_ORDER + 1, _MAX_ORDER + 1))
    order = _best_order(correlations, known, factor)
    if order == 0:
        forecast[:] = mean
        return True
    autoregression, relation, impulses = np.empty(order + 1), np.empty(order + 1), np.empty(order)
    _last_residual(factor, order, autoregression)
    for lag in range(order):
        impulses[lag] = 0.0 if lag else 1.0
        for k in range(1, lag + 1):
            impulses[lag] -= autoregression[order - k] * impulses[lag - k]
    start, count, squares = len(y), 0, 0.0
    while count < min(known, _FILTERED):
        start -= 1
        if np.isfinite(y[start]):
            count, squares = count + 1, squares + (y[start] - mean) ** 2
    y = y[start:]
    error = _autoregress(y, mean, autoregression, order, forecast)
    size, reduced = _select_state(correlations, factor, known, order, relation), np.empty(len(forecast))
    if _is_usable(relation, impulses, size) and _filter(y, mean, relation, impulses, size, reduced) < _WORSE * error:
        for step in range(len(forecast)):
            forecast[step] = reduced[step]
    return error < _DIVERGED * max(variance, squares / count)


@kernel
def _forecast(values: Floats, windows: Ints, horizon: int) -> Floats:
    forecasts = np.empty((len(windows), horizon))
    for fit in range(len(windows)):
        if not _fit_and_forecast(values[windows[fit, 0]][windows[fit, 1] : windows[fit, 2]], forecasts[fit]):
            forecasts[fit] = np.nan
    return forecasts


FAMILY = Family("statespace", (Candidate("akaike", "Akaike's state space model", _forecast),), sees="winsorised")
