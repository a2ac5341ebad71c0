"""ModelledRows autocovariances C[k] = Σ x[t] x[t−k]' ÷ (n − 1), and the matrices that are built from them."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dpotrf

from cashcast.arrays import Floats


def autocovariances(x: Floats, lags: int, centered: bool) -> Floats:
    """(lags + 1, r, r). A series whose mean was not estimated is divided by n."""
    n = len(x)
    products = [x[lag:].T @ x[: max(n - lag, 0)] for lag in range(lags + 1)]
    return np.array(products) / (n - 1 if centered else n)


def between(covariances: Floats, rows: Sequence[int], columns: Sequence[int]) -> Floats:
    """The covariance of x[t + i] for i in `rows`, stacked, with x[t + j] for j in `columns`."""
    lags = np.subtract.outer(np.array(rows, dtype=int), np.array(columns, dtype=int))
    blocks: Floats = covariances[np.abs(lags)]
    blocks = np.where((lags < 0)[:, :, None, None], blocks.swapaxes(2, 3), blocks)
    r = covariances.shape[1]
    return blocks.swapaxes(1, 2).reshape(len(rows) * r, len(columns) * r)


def correlations(covariances: Floats, variance: Floats) -> Floats:
    """`covariances` (..., r, r) on the scale of the diagonal of `variance`."""
    deviations = np.sqrt(np.diag(variance))
    return np.asarray(covariances / np.outer(deviations, deviations))


def independent_columns(matrix: Floats, singular: float) -> int:
    """How many leading columns of a covariance matrix can be swept before a scaled pivot is below `singular`."""
    factor, failed = dpotrf(matrix, lower=1)
    swept = failed - 1 if failed else len(matrix)
    weak = np.flatnonzero(np.diag(factor)[:swept] ** 2 < singular * np.diag(matrix)[:swept])
    return int(weak[0] if len(weak) else swept)
