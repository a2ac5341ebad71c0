"""A file of history, checked from end to end before any of it is handed on."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.errors import InputError
from cashcast.files.cells.convention import settled
from cashcast.files.cells.dates import DateReader
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.hierarchy import Hierarchy
from cashcast.files.history.profile import DataProfile, describe_layout
from cashcast.files.history.scan import Scan
from cashcast.files.layout import vocabulary
from cashcast.files.layout.opening import open_table
from cashcast.files.layout.roles import Layout, Shape, find_layout, holds_history
from cashcast.files.layout.table import Table
from cashcast.files.options import ReadOptions
from cashcast.frames import check_levels
from cashcast.history import Observations
from cashcast.labels import Labels
from cashcast.notices import Notice
from cashcast.rows import Rows, observations, several_times

_ROUNDING = 1e-3  # a printed total is rounded, so it may differ from the sum of its parts by this share
_MOST_SUBTOTALS = 3  # layers of totals that each add up to the whole: by city, by region and overall


@dataclass(frozen=True)
class _Batches:
    scan: Scan
    hierarchy: Hierarchy | None
    totals: Bools
    transactions: bool

    def rows(self) -> Iterator[Rows]:
        names = tuple(self.scan.ids.codes)
        for records in self.scan.spill.batches():
            ids = Labels(records["series"].astype(np.int64), names)
            levels = [Labels(records[f"level{n}"], tuple(level.codes)) for n, level in enumerate(self.scan.levels)]
            times = records["time"].astype(np.int64) if self.scan.has_times else None
            days, values = records["day"].astype(np.int64), records["value"].copy()
            rows = Rows(ids, days, values, tuple(levels), times, records["origin"]).take(~self.totals[ids.codes])
            if len(rows.days):
                yield self._placed(replace(rows, ids=rows.ids.compact()))

    def __iter__(self) -> Iterator[Observations]:
        return (observations(rows, transactions=self.transactions, describe=self.scan.describe) for rows in self.rows())

    def _placed(self, rows: Rows) -> Rows:
        if self.hierarchy is None:
            return rows
        nowhere = (None,) * len(self.hierarchy.levels)
        paths = [self.hierarchy.paths.get(name, nowhere) for name in rows.ids.names]
        return replace(rows, levels=tuple(Labels.coded(rows.ids.codes, level) for level in zip(*paths, strict=True)))


@dataclass(frozen=True)
class Reading:
    """What a file holds. Use it in a `with` block, which frees the space that a large file takes.

    understood  how the file was read, in a few lines for the user to check
    rows        observations: one for each series and day, after any summing
    """

    levels: tuple[str, ...]
    understood: tuple[str, ...]
    notices: tuple[Notice, ...]
    rows: int
    series: int
    transactions: bool
    _batches: _Batches = field(repr=False)

    def batches(self) -> Iterator[Observations]:
        """Each series is whole in one batch. The batches carry no notices: `notices` has them all."""
        return (replace(batch, notices=()) for batch in self._batches)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._batches.scan.spill.close()


def read_history(path: Path | str, options: ReadOptions | None = None, hierarchy: Hierarchy | None = None) -> Reading:
    """Takes a file, and gives its checked history or raises InputError. A `hierarchy` replaces the file's levels."""
    options = options or ReadOptions()
    options = replace(options, levels=()) if hierarchy else options
    check_levels(options.levels)
    with open_table(Path(path), options, holds_history) as table, ExitStack() as on_failure:
        layout = find_layout(table, options)
        numbers, dates = NumberReader(options.decimal, _other_numbers(table, layout)), DateReader(options)
        scan = settled(lambda: Scan(table, layout, numbers, dates).run())
        on_failure.callback(scan.spill.close)
        totals, total_notices = _totals(list(scan.ids.codes), scan.sums, layout)
        batches = _Batches(scan, hierarchy, totals, options.transactions)
        if scan.has_times and not options.transactions:
            batches = replace(batches, transactions=any(several_times(rows).any() for rows in batches.rows()))
        profile = DataProfile.of(batches)
        if profile.rows == profile.unknown:
            raise InputError(f"{Path(path).name} holds no values. Check the export that made it, or pass --value.")
        understood = (
            *describe_layout(table, layout, hierarchy),
            f"Dates: {dates.describe()}",
            f"Numbers: {numbers.describe()}",
            profile.describe(options.freq, batches.transactions),
        )
        levels = hierarchy.levels if hierarchy else options.levels
        notices = (*scan.clutter.notices(), *_lookalikes(scan.ids.codes), *total_notices, *profile.notices)
        if empty := [name for name, code in scan.ids.codes.items() if name not in profile.ids and not totals[code]]:
            notices += (Notice("set_aside", f"Skipped {len(empty):,} series with no value, such as {empty[0]!r}."),)
        on_failure.pop_all()
        return Reading(levels, understood, notices, profile.rows, len(profile.ids), batches.transactions, batches)


def _other_numbers(table: Table, layout: Layout) -> Iterator[str]:
    used = {column.position for column in layout.used}
    for column in table.columns:
        if column.kind is Kind.NUMBER and column.position not in used:
            yield from column.sample


def _lookalikes(names: Iterable[str]) -> Iterator[Notice]:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault("".join(name.casefold().split()), name)) != name:
            yield Notice("duplicate", f"Ids that differ only in case or spaces are kept apart: {other!r}, {name!r}.")
            return


def _totals(names: list[str], sums: Floats, layout: Layout) -> tuple[Bools, list[Notice]]:
    """The series to leave out: those of a wide table that are called totals and are the sum of the rest."""
    totals = np.array([vocabulary.names_a_total(name) for name in names], bool)
    if not totals.any() or totals.all():
        return np.zeros_like(totals), []
    listed, whole = ", ".join(repr(names[code]) for code in np.flatnonzero(totals)), sums[~totals].sum()
    layers = np.arange(1, min(totals.sum(), _MOST_SUBTOTALS) + 1)
    adds_up = whole and np.isclose(sums[totals].sum(), layers * whole, rtol=_ROUNDING, atol=0).any()
    if adds_up and layout.shape is not Shape.LONG:
        return totals, [Notice("set_aside", f"Skipped {listed}, as the total of the other series.")]
    if adds_up or (layout.shape is not Shape.LONG and re.fullmatch(r"(?i)'(grand )?\w+'", listed)):
        message = f"Kept {listed} as a series. If it is the total of the others, remove it, or all counts twice."
        return np.zeros_like(totals), [Notice("duplicate", message)]
    return np.zeros_like(totals), []
