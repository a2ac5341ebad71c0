"""Forecasts of one series' average demand per period, which is the same for every period ahead."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.inputs import one_series
from cashcast.models.intermittent.components import Components, decompose
from cashcast.models.intermittent.rates import averages, sba_rate, tsb_rate
from cashcast.models.intermittent.smoothing import Smoothing, smooth


@dataclass(frozen=True, eq=False)
class DemandForecast:
    """`mean` includes the base. `variance` is NaN after a single demand.

    fitted  (periods,) the mean as it stood before each period; NaN up to the first demand
    models  the smoothing of the sizes and the intervals, or of the averages; none if there was no demand
    """

    mean: float
    variance: float
    fitted: Floats
    models: tuple[Smoothing, ...]


def croston(values: ArrayLike, base: float | None = None) -> DemandForecast:
    """size / interval, each smoothed alone. The interval is at least the wait since the last demand.

    The variance is (size² / interval²) · (Var size / size² + Var interval / interval²).
    """
    series, parts = _decomposed(values, base)
    if len(parts.sizes) == 0:
        return DemandForecast(parts.base, 0.0, np.full(len(series), parts.base), ())
    sizes, intervals = smooth(parts.sizes), smooth(parts.intervals[:-1])
    interval = max(intervals.forecast, float(parts.intervals[-1]))
    rate = sizes.forecast / interval
    variance = (sizes.variance + rate**2 * intervals.variance) / interval**2
    fitted = _in_time(sizes.predictions / np.maximum(intervals.predictions, 1), parts, len(series))
    return DemandForecast(parts.base + rate, variance, fitted, (sizes, intervals))


def average_demand(values: ArrayLike, base: float | None = None) -> DemandForecast:
    """Each size over its interval, smoothed."""
    series, parts = _decomposed(values, base)
    if len(parts.sizes) == 0:
        return DemandForecast(parts.base, 0.0, np.full(len(series), parts.base), ())
    model = smooth(averages(parts.intervals, parts.sizes))
    fitted = _in_time(model.predictions, parts, len(series))
    return DemandForecast(parts.base + model.forecast, model.variance, fitted, (model,))


def sba(values: ArrayLike, base: float | None = None) -> float:
    """The mean by Croston's method with simple smoothing, less its bias."""
    _, parts = _decomposed(values, base)
    return parts.base + (sba_rate(parts.intervals, parts.sizes) if len(parts.sizes) else 0.0)


def tsb(values: ArrayLike, base: float | None = None) -> float:
    """The mean as size times the chance of a demand, which decays while none comes."""
    _, parts = _decomposed(values, base)
    return parts.base + (tsb_rate(parts.intervals, parts.sizes) if len(parts.sizes) else 0.0)


def _decomposed(values: ArrayLike, base: float | None) -> tuple[Floats, Components]:
    series = one_series(values)
    if np.isnan(series).all():
        raise InputError("The series has no known value. Give at least one.")
    return series, decompose(series, base)


def _in_time(rates: Floats, parts: Components, periods: int) -> Floats:
    return parts.base + rates[np.searchsorted(parts.positions, np.arange(periods))]
