"""What every simulator returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from cashcast.arrays import Floats
from cashcast.history import Observations


@dataclass(frozen=True)
class Fleet:
    """Simulated ATMs. `batches()` generates their history a few at a time, the same at every call."""

    atms: int
    levels: tuple[str, ...]
    country: str | None
    batches: Callable[[], Iterator[Observations]] = field(repr=False)


def as_rows(ids: tuple[str, ...], paths: tuple[tuple[str, ...], ...], first_day: int, values: Floats) -> Observations:
    """(ATMs, days) `values` as long rows. NaN gets no row."""
    known = ~np.isnan(values)
    series, offsets = np.nonzero(known)
    return Observations(ids, paths, np.ascontiguousarray(series), first_day + offsets, values[known])
