"""Whether a model's errors still hold a pattern: their autocorrelations, and Ljung and Box's test."""

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.inputs import many_series

__all__ = ["autocorrelations", "white_noise"]

_ROUNDING = 1e-24  # a variance this small against the errors' mean square is that of a constant


def autocorrelations(errors: ArrayLike, lags: int) -> Floats:
    """For (series, periods) errors, the (series, lags) correlations at lags 1 to `lags`.

    Unknown errors are skipped. NaN where the errors are constant, or no pair of them is that far apart.
    """
    return _correlations(errors, lags)[0]


def white_noise(errors: ArrayLike, lags: int) -> Floats:
    """(series, lags) p-values of the hypothesis that there is no autocorrelation up to each lag; NaN if untestable.

    Q = n (n + 2) Σ r² / pairs, with one degree of freedom for each lag that has any pairs.
    """
    return ljung_box(errors, lags)[1]


def ljung_box(errors: ArrayLike, lags: int) -> tuple[Floats, Floats]:
    """`autocorrelations` and `white_noise`, for the cost of one."""
    from scipy.special import chdtrc

    correlations, pairs, counts = _correlations(errors, lags)
    tested = ~np.isnan(correlations)
    terms = np.divide(correlations**2, pairs, out=np.zeros(pairs.shape), where=tested)
    freedom = tested.cumsum(axis=1)
    statistics = counts * (counts + 2) * terms.cumsum(axis=1)
    return correlations, np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), statistics), np.nan)


def _correlations(errors: ArrayLike, lags: int) -> tuple[Floats, Floats, Floats]:
    """The correlations, the number of pairs behind each, and (series, 1) the number of known errors."""
    values = many_series(errors)
    if lags < 1:
        raise InputError(f"There is nothing to test in {lags} lags. Give 1 or more.")
    known = (~np.isnan(values)).astype(np.float64)
    counts = known.sum(axis=1, keepdims=True)
    values = np.where(known, values, 0.0)
    centred = (values - values.sum(axis=1, keepdims=True) / np.maximum(counts, 1)) * known
    products, pairs = np.zeros((2, len(values), lags))
    for lag in range(1, min(lags + 1, values.shape[1])):
        products[:, lag - 1] = np.einsum("ij,ij->i", centred[:, lag:], centred[:, :-lag])
        pairs[:, lag - 1] = np.einsum("ij,ij->i", known[:, lag:], known[:, :-lag])
    squares, raw_squares = (np.einsum("ij,ij->i", each, each)[:, None] for each in (centred, values))
    defined = (pairs > 0) & (squares > _ROUNDING * raw_squares)
    return np.divide(products, squares, out=np.full(pairs.shape, np.nan), where=defined), pairs, counts
