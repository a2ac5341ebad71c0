"""Series that are not what they seem: totals of the others, or one id spelt in two ways."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.files.layout import vocabulary
from cashcast.notices import Notice

_ROUNDING = 1e-3  # a printed total is rounded, so it may differ from the sum of its parts by this share
_MOST_SUBTOTALS = 3  # layers of totals that each add up to the whole: by city, by region and overall


def lookalikes(names: Iterable[str]) -> Iterator[Notice]:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault("".join(name.casefold().split()), name)) != name:
            yield Notice("duplicate", f"Ids that differ only in case or spaces are kept apart: {other!r}, {name!r}.")
            return


def find_totals(names: Sequence[str], sums: Floats, is_wide: bool) -> tuple[Bools, list[Notice]]:
    """The series to leave out: those of a wide table that are called totals and are the sum of the rest."""
    totals = np.array([vocabulary.names_a_total(name) for name in names], bool)
    if not totals.any() or totals.all():
        return np.zeros_like(totals), []
    listed, whole = ", ".join(repr(names[code]) for code in np.flatnonzero(totals).tolist()), sums[~totals].sum()
    layers = np.arange(1, min(totals.sum(), _MOST_SUBTOTALS) + 1)
    adds_up = whole and np.isclose(sums[totals].sum(), layers * whole, rtol=_ROUNDING, atol=0).any()
    if adds_up and is_wide:
        return totals, [Notice("set_aside", f"Skipped {listed}, as the total of the other series.")]
    if adds_up or (is_wide and re.fullmatch(r"(?i)'(grand )?\w+'", listed)):
        message = f"Kept {listed} as a series. If it is the total of the others, remove it, or all counts twice."
        return np.zeros_like(totals), [Notice("duplicate", message)]
    return np.zeros_like(totals), []
