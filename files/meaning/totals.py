"""Series that are not what they seem: totals of the others, or one id spelt in two ways."""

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
    called_total = np.array([vocabulary.names_a_total(name) for name in names], bool)
    only_total = np.array([vocabulary.only_names_a_total(name) for name in names], bool)
    none = np.zeros_like(called_total)
    totals = next((each for each in (called_total, only_total) if _add_up(each, sums)), none)
    if totals.any() and is_wide:
        return totals, [Notice("set_aside", f"Skipped {_listed(names, totals)}, as the total of the other series.")]
    doubtful = totals if totals.any() or not is_wide or only_total.all() else only_total
    if not doubtful.any():
        return none, []
    remedy = "If it is the total of the others, remove it, or all counts twice."
    return none, [Notice("duplicate", f"Kept {_listed(names, doubtful)} as a series. {remedy}")]


def _add_up(totals: Bools, sums: Floats) -> bool:
    """Whether these series are the sum of the others, once or in several layers."""
    whole = sums[~totals].sum()
    layers = np.arange(1, min(totals.sum(), _MOST_SUBTOTALS) + 1)
    return bool(whole and np.isclose(sums[totals].sum(), layers * whole, rtol=_ROUNDING, atol=0).any())


def _listed(names: Sequence[str], chosen: Bools) -> str:
    return ", ".join(repr(names[code]) for code in np.flatnonzero(chosen).tolist())
