"""Whether a fitted calendar earns its place. On a series that has none, it only blurs what the last values foretell."""

import numpy as np

from cashcast.arrays import Bools, Floats, kernel

_ORDER = 4  # enough for an oscillation, and too short to see a week
_LEAST_KNOWN = 100  # values; a shorter series needs its fleet's calendar whatever its own errors say
_WORSE = 1.02  # beyond rounding and luck, given that the calendar was fitted to these very values


def does_harm(values: Floats, factors: Floats) -> Bools:
    """Whether an autoregression's one-step errors are larger with the (series, history) `factors` than with none."""
    plain, adjusted = _one_step_error(values, np.ones(values.shape)), _one_step_error(values, factors)
    return adjusted > _WORSE * plain


def _one_step_error(values: Floats, factors: Floats) -> Floats:
    """Mean square, in the values' own units; NaN for a short series."""
    products, counts = _lagged_products(values, np.ascontiguousarray(factors))
    scale = products[:, :1, :1] + 1e-300
    products = products / scale + 1e-9 * np.eye(_ORDER + 1)
    errors: Floats = (
        scale[:, 0, 0] / np.linalg.inv(products)[:, 0, 0] / np.where(counts >= _LEAST_KNOWN, counts, np.nan)
    )
    return errors


@kernel
def _lagged_products(values: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """Σ u u′ and its count, for u[lag] = factor[t] · (value[t − lag] / factor[t − lag] − mean); 0 if unknown."""
    products, counts = np.zeros((len(values), _ORDER + 1, _ORDER + 1)), np.zeros(len(values))
    length = values.shape[1]
    centred, weights = np.empty(length), np.empty(length)
    for i in range(len(values)):
        own, factor, total, exposure = values[i], factors[i], 0.0, 0.0
        for t in range(length):
            total += 0.0 if np.isnan(own[t]) else own[t]
            exposure += 0.0 if np.isnan(own[t]) else factor[t]
            counts[i] += not np.isnan(own[t])
        for t in range(length):
            centred[t] = 0.0 if np.isnan(own[t]) else own[t] / factor[t] - total / exposure
            weights[t] = 0.0 if np.isnan(own[t]) else factor[t] ** 2
        for a in range(_ORDER + 1):
            for b in range(a + 1):
                weight, first, second, product = weights[_ORDER:], centred[_ORDER - a :], centred[_ORDER - b :], 0.0
                for t in range(length - _ORDER):
                    product += weight[t] * first[t] * second[t]
                products[i, a, b] = products[i, b, a] = product
    return products, counts
