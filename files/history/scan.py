"""One pass over every table of an ingest, which puts its rows by and notes what the later checks need."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from cashcast.arrays import Ints
from cashcast.errors import InputError
from cashcast.files.formats.folders import Listing
from cashcast.files.history.conventions import Conventions
from cashcast.files.history.description import describe_layout, guessed_columns, unused_hints
from cashcast.files.history.inputs import Input, each_input
from cashcast.files.history.records import RecordReader
from cashcast.files.history.spill import Spill
from cashcast.files.history.unused import UnusedColumns
from cashcast.files.layout.roles import Shape
from cashcast.files.options import ReadOptions
from cashcast.frames import shown
from cashcast.labels import Labels
from cashcast.notices import Notice
from cashcast.rows import Rows

_ORIGINS_A_TABLE = 2**40  # more cells than a disk holds, and it leaves room for millions of tables


@dataclass(frozen=True)
class Scanned:
    """What is kept of a table once its file is closed.

    id, values  the names of those columns
    name        of its one series, if the table does not give it
    guessed     a sentence on the columns that no flag named, to end an error with
    days        the number of rows on each, kept only among several tables
    """

    label: str
    shape: Shape
    id: str | None
    values: tuple[str, ...]
    name: str | None
    place: Callable[[int], str]
    description: tuple[str, ...]
    guessed: str
    days: Counter[int] = field(default_factory=Counter)


class Scan:
    """`sums` has each series' total. `unused` tallies kinds of row where rows are summed, or if told to `tally`."""

    def __init__(self, options: ReadOptions, conventions: Conventions, tally: bool = False) -> None:
        self._options, self._conventions, self._tally = options, conventions, tally or options.transactions
        self._names: list[dict[str, int]] = [{} for _ in range(1 + len(options.levels))]
        self._spill = Spill()
        self.has_times = False
        self.tables: list[Scanned] = []
        self.unused = UnusedColumns()
        self.sums = np.zeros(0)
        self.notices: list[Notice] = []

    def run(self, listing: Listing) -> Self:
        """Takes the files, and leaves their rows ready for `batches`."""
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self.notices += each_input(listing, self._options, self._add)
            on_failure.pop_all()
        return self

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(self._names[0])

    def batches(self) -> Iterator[Rows]:
        """Each series is whole in one batch, with its rows in the order of the files."""
        ids, *levels = map(tuple, self._names)
        for records in self._spill.batches():
            yield Rows(
                Labels(records["series"].astype(np.int64), ids),
                records["day"].astype(np.int64),
                records["value"].copy(),
                tuple(Labels(records[f"level{number}"], names) for number, names in enumerate(levels)),
                records["time"].astype(np.int64) if self.has_times else None,
                records["origin"],
                {name: records[name].copy() for name in self._options.covariates},
                {name: records[f"predictor{number}"].copy() for number, name in enumerate(self._options.predictors)},
            )

    def table_numbers(self, rows: Rows) -> Ints:
        """Each row's position in `tables`."""
        assert rows.origins is not None
        return rows.origins // _ORIGINS_A_TABLE

    def describe(self, origin: int) -> str:
        number, cell = divmod(origin, _ORIGINS_A_TABLE)
        table = self.tables[number]
        line, column = divmod(cell, len(table.values))
        return table.place(line) + (f", column {shown(table.values[column])}" if len(table.values) > 1 else "")

    def close(self) -> None:
        self._spill.close()

    def _add(self, source: Input) -> None:
        table, layout, options = source.table, source.layout, self._options
        self._conventions.open(source)
        reader = RecordReader(source, self._conventions, self._names, len(self.tables) * _ORIGINS_A_TABLE)
        key, values = (
            ",".join(column.name for column in layout.id_columns) or None,
            tuple(column.name for column in layout.values),
        )
        description, guessed = describe_layout(source, options), guessed_columns(layout, options)
        scanned = Scanned(source.label, layout.shape, key, values, source.name, table.place, description, guessed)
        self.tables.append(scanned)
        self.unused.open(source, options)
        for block in table.blocks():
            try:
                data, records, rows = reader.read(block)
            except InputError as error:
                raise InputError(f"{error}{guessed}") from None
            self.has_times = self.has_times or bool(records["time"].any())
            sums = np.bincount(records["series"], np.nan_to_num(records["value"]), len(self._names[0]))
            self.sums = np.pad(self.sums, (0, len(sums) - len(self.sums))) + sums
            self.unused.add(data, records, rows, tally=(self._tally or self.has_times) and not options.counter)
            if table.label or options.sheet:
                days, counts = np.unique(records["day"], return_counts=True)
                scanned.days.update(dict(zip(days.tolist(), counts.tolist(), strict=True)))
            self._spill.add(records)
        self.notices += [*reader.clutter.notices(), *unused_hints(source, options), *table.notices]
        if layout.short_dates and layout.short_dates.notice:
            self.notices.append(layout.short_dates.notice)
