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
    products, counts = _lagged_products(values, factors)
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
    centred = np.empty(values.shape[1])
    for i in range(len(values)):
        total = exposure = 0.0
        for t in range(values.shape[1]):
            if not np.isnan(values[i, t]):
                total, exposure = total + values[i, t], exposure + factors[i, t]
        for t in range(values.shape[1]):
            centred[t] = 0.0 if np.isnan(values[i, t]) else values[i, t] / factors[i, t] - total / exposure
            if t >= _ORDER and not np.isnan(values[i, t]):
                counts[i] += 1
                for a in range(_ORDER + 1):
                    for b in range(_ORDER + 1):
                        products[i, a, b] += factors[i, t] ** 2 * centred[t - a] * centred[t - b]
    return products, counts
