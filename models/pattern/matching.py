"""Singh's one-step forecast, from the single closest match."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats, kernel
from cashcast.errors import InputError, unknown
from cashcast.models.inputs import one_series

Scaling = Literal["sums", "ratios"]

_ROUNDING = 1e-12  # Steps and offsets are equal if they differ by less than this share of the largest value so far.


def one_step_forecasts(
    y: ArrayLike, k: int, start: int, scaling: Scaling = "sums", weights: ArrayLike | None = None
) -> Floats:
    """Forecast each of `y[start:]` from the values before it.

    The last `k` steps δ are matched with the earlier run δ′ that minimises Σ wᵢ |δᵢ − δ′ᵢ|, the earliest if several do.
    The forecast is the last value plus β times the step that followed the match. `sums` takes β = Σ|δ| / Σ|δ′|, and
    `ratios` the published mean of δ / δ′. `weights` are w, latest step first, and by default 1.
    With nothing to match, the forecast is the last known value.
    """
    series = one_series(y)
    if scaling not in get_args(Scaling):
        raise unknown("scaling", str(scaling), get_args(Scaling))
    if not isinstance(k, int | np.integer) or k < 1:
        raise InputError(f"A pattern cannot have {k} steps. Give a whole k of 1 or more.")
    if not isinstance(start, int | np.integer) or not 1 <= start <= len(series):
        raise InputError(f"Forecasts cannot start at {start}. Give a whole start from 1 to {len(series)}.")
    importance = np.ones(k) if weights is None else one_series(weights)
    if len(importance) != k or not ((importance >= 0).all() and importance.any()):
        raise InputError(f"Give {k} weights, one for each step: none negative, and not all zero.")
    return _one_step(series, importance / importance.max(), int(start), scaling == "ratios")


@kernel
def _one_step(y: Floats, weights: Floats, start: int, ratios: bool) -> Floats:
    k = len(weights)
    steps, forecasts = np.zeros(len(y)), np.empty(len(y) - start)  # steps[t] leads to y[t]
    last, tolerance = math.nan, 0.0
    for now in range(len(y) - 1):
        steps[now] = y[now] - y[now - 1] if now else math.nan
        if not math.isnan(y[now]):
            last, tolerance = y[now], max(tolerance, _ROUNDING * abs(y[now]))
        if now + 1 < start:
            continue
        match, least = 0, math.inf
        for end in range(k, now):
            offset = 0.0
            for lag in range(k):
                offset += weights[lag] * abs(steps[now - lag] - steps[end - lag])
            if offset < least - tolerance and not math.isnan(steps[end + 1]):
                match, least = end, offset
        change = _beta(steps, now, match, k, ratios, tolerance) * steps[match + 1] if match else 0.0
        forecasts[now + 1 - start] = last + change
    return forecasts


@kernel
def _beta(steps: Floats, now: int, match: int, k: int, ratios: bool, tolerance: float) -> float:
    """How much larger the present steps are than the match's; 1 if the match is flat."""
    above = below = 0.0
    for lag in range(k):
        step, matched = steps[now - lag], steps[match - lag]
        if not ratios:
            above, below = above + abs(step), below + (abs(matched) if abs(matched) > tolerance else 0.0)
        elif abs(matched) > tolerance:
            above, below = above + step / matched, below + 1
    return above / below if below > 0 else 1.0
