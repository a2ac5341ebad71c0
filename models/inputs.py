"""Turn what a caller passes into the one array type that the kernels are compiled for."""

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats
from cashcast.errors import InputError


def one_series(values: ArrayLike) -> Floats:
    """(periods,) floats, NaN for unknown."""
    return _floats(values, 1, "one value for each period")


def many_series(values: ArrayLike) -> Floats:
    """(series, periods) floats, NaN for unknown."""
    return _floats(values, 2, "one row for each series and one column for each period")


def _floats(values: ArrayLike, dimensions: int, layout: str) -> Floats:
    try:
        array: Floats = np.require(values, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError) as error:
        raise InputError(f"The values are not an array of numbers ({error}). Give {layout}.") from error
    if array.ndim != dimensions:
        raise InputError(f"The values have shape {array.shape}. Give {layout}.")
    if np.isinf(array).any():
        raise InputError("A value is infinite. Give NaN where the value is unknown.")
    return array
