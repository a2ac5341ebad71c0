"""Names for the array types, and the decorator that compiles a loop over them."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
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

    # numba notices a change only in the kernel's own file, though it compiles in what that imports. It names the cache
    # after the function, so a name that carries the whole source's digest never finds another version's code.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return cast(_Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(_Function, njit(**_OPTIONS)(function))


def is_cached() -> bool:
    """Whether compiled kernels can be kept on disk."""
    return getattr(kernel(lambda: None), "stats").cache_path is not None  # noqa: B009


@cache
def _source_digest() -> str:
    """Of all the code that a kernel can reach: the models, and the modules beside this one."""
    models = find_spec("cashcast.models")
    assert models is not None
    assert models.origin is not None
    files = [*sorted(Path(__file__).parent.glob("*.py")), *sorted(Path(models.origin).parent.rglob("*.py"))]
    return sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
