"""Names for the array types, and the decorator that compiles a loop over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., object])

# Sums may be reordered, which lets them use vector instructions; NaN and infinity keep their meaning.
# No kernel is called from C, so none needs that wrapper compiled.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Compile on first call. The code releases the GIL, divides as numpy does, and is cached on disk."""
    from numba import njit

    try:
        return cast(_Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(_Function, njit(**_OPTIONS)(function))


def is_cached() -> bool:
    """Whether compiled kernels can be kept on disk."""
    return getattr(kernel(is_cached), "stats").cache_path is not None  # noqa: B009
