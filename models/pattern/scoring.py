"""The paper's measures of one-step forecasts, and its choice of pattern size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cashcast.errors import InputError, unknown
from cashcast.models.inputs import one_series
from cashcast.models.pattern.matching import Scaling, one_step_forecasts

_TIE = 1e-9  # relative differences smaller than this are rounding


@dataclass(frozen=True)
class Scores:
    """`mape` is in percent, over values other than zero. `direction` is the percentage of rises and falls foreseen."""

    mse: float
    mape: float
    direction: float


def scores(y: ArrayLike, forecasts: ArrayLike) -> Scores:
    """Score one-step `forecasts` of the last values of `y`. No change counts as a fall. Unknown values are skipped."""
    series, predicted = one_series(y), one_series(forecasts)
    if not 0 < len(predicted) < len(series):
        raise InputError(f"{len(predicted)} forecasts do not fit {len(series)} values. Give the whole series.")
    actual, previous = series[-len(predicted) :], series[-len(predicted) - 1 : -1]
    known = ~np.isnan(actual + previous + predicted)
    if not known.any():
        raise InputError("No forecast has a known value to be scored against. Start earlier.")
    actual, previous, predicted = actual[known], previous[known], predicted[known]
    errors, level = actual - predicted, previous + _TIE * np.abs(previous)
    relative = np.abs(errors[actual != 0] / actual[actual != 0])
    return Scores(
        mse=float(np.mean(errors**2)),
        mape=100 * float(relative.mean()) if len(relative) else math.nan,
        direction=100 * float(np.mean((actual > level) == (predicted > level))),
    )


def best_size(
    y: ArrayLike,
    start: int,
    sizes: Iterable[int] = (2, 3, 4, 5),
    scaling: Scaling = "sums",
    measure: Literal["mse", "mape"] = "mse",
) -> int:
    """The k whose one-step forecasts of `y[start:]` have the least error; the smallest if several do."""
    series, ordered = one_series(y), sorted(sizes)
    if measure not in ("mse", "mape"):
        raise unknown("measure", str(measure), ("mse", "mape"))
    if not ordered:
        raise InputError("There are no pattern sizes to choose from. Give at least one.")
    results = [scores(series, one_step_forecasts(series, k, start, scaling)) for k in ordered]
    typical = np.nanmax(np.abs(series)) or 1.0
    errors = np.array([math.sqrt(each.mse) / typical if measure == "mse" else each.mape for each in results])
    return ordered[int(np.argmax(errors <= errors.min() + _TIE))]
