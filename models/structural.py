"""The structural state space model: a level, a damped trend and a component that decays.

In innovations form, with e the one-step error:

    value = level + φ·trend + cycle + e
    level ← level + φ·trend + α·e      trend ← φ·trend + β·e      cycle ← ρ·(cycle + γ·e)

A model is a grid of (α, β, φ, γ, ρ). All its members are run, and averaged by their likelihood so far.
The gains start at those of least squares, so that no initial state is estimated.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.candidate import Candidate, Family

# Real errors are neither independent nor normal, so the full likelihood would be too sure of one member. This counts
# four errors as one; the figure is a judgement.
_LIKELIHOOD_POWER = 0.25
_DISCOUNT = 0.998  # of past squared errors, each period: a half-life of about a year of days, so every season counts
_LEAST_FOR_TREND = 12  # values. A line through fewer is mostly noise, so its slope is shrunk by more than half
# An error moves the trend by at most this many standard deviations, the usual bound for an outlier: a jump is not a
# slope.
_MOST_FOR_TREND = 3.0
_RECHOSEN = 4  # periods after which the best member is sought again: the search costs more than the filter
_TIE = 1e-9  # a member must be better by more than rounding

# Half-lives in periods, four times apart: any memory between two is near a blend of them.
_HALF_LIVES = {"fast": 2, "medium": 8, "slow": 32, "long-run": 128}


@dataclass(frozen=True)
class Structural:
    """Each member is (α, β, φ, γ, ρ); φ = 0 means no trend."""

    members: tuple[tuple[float, float, float, float, float], ...]

    def forecast(self, values: Floats, windows: Ints, horizon: int) -> Floats:
        """As `Candidate.forecast`."""
        return self._run(values, windows, horizon, np.empty((0, 0)))

    def one_step_errors(self, values: Floats, starts: Ints) -> Floats:
        """(series, periods): each value less its forecast from those since `starts`, by the member best so far."""
        windows = np.column_stack([np.arange(len(values)), starts, np.full(len(values), values.shape[1])])
        errors = np.full(values.shape, np.nan)
        self._run(values, windows, 0, errors)
        return errors

    def _run(self, values: Floats, windows: Ints, horizon: int, errors: Floats) -> Floats:
        forecasts = np.full((len(windows), horizon), np.nan)
        grid = np.array(self.members, dtype=float).T.copy()
        _filter(values, windows, grid, _gains(self, values.shape[1]), _paths(grid, horizon), forecasts, errors)
        return forecasts


@cache
def local_level(half_life: float) -> Structural:
    return Structural(((1 - 0.5 ** (1 / half_life), 0, 0, 0, 0),))


# Members are averaged, so a grid need only span what is plausible. Each α is two to four times the last, as for the
# half-lives. β is a small share of α, since a slope changes more slowly than a level. Here a trend halves in about two
# weeks of days, and the decaying component in two to four periods.
STRUCTURAL = Structural(
    tuple(
        (alpha, beta * alpha, phi, gamma, rho)
        for alpha, (beta, phi), (gamma, rho) in product(
            (0.01, 0.04, 0.12, 0.35), ((0, 0), (0.05, 0.95)), ((0, 0), (0.1, 0.85), (0.3, 0.7), (0.6, 0.7))
        )
    )
)
# Undamped, with a slope that is fixed or nearly so: growth that goes on.
TREND = Structural(tuple((alpha, alpha * beta, 1, 0, 0) for alpha, beta in product((0.02, 0.06, 0.15, 0.4), (0, 0.02))))
# A slope that is learnt faster, and so is trusted for less long: it halves in 34 periods.
LOCAL_TREND = Structural(
    tuple((alpha, alpha * beta, 0.98, 0, 0) for alpha, beta in product((0.04, 0.1, 0.2, 0.4), (0.05, 0.15)))
)


_LEVELS = tuple(
    Candidate(f"{speed} level", f"level with a half-life of {periods} periods", local_level(periods).forecast)
    for speed, periods in _HALF_LIVES.items()
)
FAMILY = Family(
    "statespace",
    (
        *_LEVELS,
        Candidate("structural", "level, damped trend and decaying component", STRUCTURAL.forecast),
        Candidate("trend", "level with a steady trend", TREND.forecast, extrapolates=True),
        Candidate("local trend", "level with a changing trend", LOCAL_TREND.forecast, extrapolates=True),
    ),
    sees="winsorised",
)


@lru_cache(maxsize=16)
def _gains(model: Structural, periods: int) -> Floats:
    """(periods, 3, members): the gains of level, trend and cycle at each known value.

    They start at those of a least-squares line, as if _LEAST_FOR_TREND values had already said that it is flat.
    """
    alpha, beta, phi, gamma, _ = np.array(model.members, dtype=float).T
    count = np.arange(1.0, periods + 1)[:, None]
    sloping = 6 * (count - 1) / (count**3 - count + _LEAST_FOR_TREND**3) * (phi == 1)
    level = np.maximum(alpha / (1 - (1 - alpha) ** count), 1 / count + sloping * (count - 1) / 2)
    return np.stack([level, (count > 1) * np.maximum(beta, sloping), (count > 1) * gamma], axis=1)


def _paths(grid: Floats, horizon: int) -> Floats:
    """(members, 2, horizon): what a unit of trend, and of cycle, adds to each period ahead."""
    steps = np.arange(horizon)
    return np.stack([(grid[2, :, None] ** (steps + 1)).cumsum(axis=1), grid[4, :, None] ** steps], axis=1)


@kernel
def _filter(
    values: Floats, windows: Ints, grid: Floats, gains: Floats, paths: Floats, forecasts: Floats, errors: Floats
) -> None:
    """A window that only extends the one before it continues from that one's state. `errors` may be empty."""
    size, phi, rho = grid.shape[1], grid[2], grid[4]
    level, trend, cycle, squares = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    sloped = phi.any()
    row = start = t = best = count = -1
    for w in range(len(windows)):
        if windows[w, 0] != row or windows[w, 1] != start or windows[w, 2] < t:
            row, start, t, count, best = windows[w, 0], windows[w, 1], windows[w, 1], 0, 0
            for m in range(size):
                level[m] = trend[m] = cycle[m] = squares[m] = 0.0
        while t < windows[w, 2]:
            value, t = values[np.uint64(row), np.uint64(t)], t + 1
            if np.isnan(value):
                for m in range(size):
                    trend[m] *= phi[m]
                    level[m] += trend[m]
                    cycle[m] *= rho[m]
                continue
            if len(errors) and count:
                best = _least(squares, best) if count % _RECHOSEN == 0 else best
                errors[row, t - 1] = value - level[best] - phi[best] * trend[best] - cycle[best]
            later, most = 1.0 if count else 0.0, np.inf
            if count >= _LEAST_FOR_TREND and sloped:
                most = _MOST_FOR_TREND * math.sqrt(squares[0] / min(count + 1, 1 / (1 - _DISCOUNT)))
            for m in range(size):
                slope = phi[m] * trend[m]
                error = value - level[m] - slope - cycle[m]
                level[m] += slope + gains[count, 0, m] * error
                trend[m] = slope + gains[count, 1, m] * min(max(error, -most), most)
                cycle[m] = rho[m] * (cycle[m] + gains[count, 2, m] * error)
                squares[m] = _DISCOUNT * squares[m] + later * error**2
            count += 1
        if count and paths.shape[2]:
            _project(count, level, trend, cycle, squares, paths, forecasts[w])


@kernel
def _least(squares: Floats, best: int) -> int:
    least = squares[best]
    for m in range(len(squares)):
        if squares[m] < least * (1 - _TIE):
            best, least = m, squares[m]
    return best


@kernel
def _project(
    count: int, level: Floats, trend: Floats, cycle: Floats, squares: Floats, paths: Floats, forecast: Floats
) -> None:
    least, total = np.inf, 0.0
    for m in range(len(squares)):
        least = min(least, squares[m])
    for h in range(len(forecast)):
        forecast[h] = 0.0
    power = _LIKELIHOOD_POWER * min(count, 1 / (1 - _DISCOUNT)) / 2
    for m in range(len(squares)):
        weight = math.pow(least / squares[m], power) if squares[m] > least else 1.0
        total += weight
        base, slope, excess = weight * level[m], weight * trend[m], weight * cycle[m]
        for h in range(len(forecast)):
            forecast[h] += base + slope * paths[m, 0, h] + excess * paths[m, 1, h]
    for h in range(len(forecast)):
        forecast[h] /= total
