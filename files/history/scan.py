"""One pass over a table, which turns its cells into typed records and refuses any that cannot be read."""

from contextlib import ExitStack
from typing import Any, Self

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.files.cells.convention import Where, refuse
from cashcast.files.cells.dates import DateReader, read_clocks, refuse_bad_days
from cashcast.files.cells.names import NameReader
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.formats.grid import Block, Cells
from cashcast.files.history.clutter import Clutter
from cashcast.files.history.spill import Records, Spill
from cashcast.files.layout.roles import Layout, Shape
from cashcast.files.layout.table import Table
from cashcast.frames import shown
from cashcast.limits import MAX_VALUE
from cashcast.rows import NO_DAY


class Scan:
    """Fills `spill`. A record's `origin` is its line times the number of value columns, plus its value's column."""

    def __init__(self, table: Table, layout: Layout, numbers: NumberReader, dates: DateReader) -> None:
        self._table, self._layout, self._numbers, self._dates = table, layout, numbers, dates
        self.clutter = Clutter(table, layout)
        self.ids = NameReader(table.from_csv)
        self.levels = [NameReader(table.from_csv) for _ in layout.levels]
        self.spill = Spill()
        self.sums = np.zeros(0)
        self.has_times = False

    def run(self) -> Self:
        """Takes every block of the table, and leaves its records in `spill` and each series' sum in `sums`."""
        with ExitStack() as on_failure:
            on_failure.callback(self.spill.close)
            for block in self._table.blocks():
                records = self._records(block)
                sums = np.bincount(records["series"], np.nan_to_num(records["value"]), len(self.ids.codes))
                self.sums = np.pad(self.sums, (0, len(sums) - len(self.sums))) + sums
                self.spill.add(records)
            self._dates.finish()
            on_failure.pop_all()
        return self

    def describe(self, origin: int) -> str:
        line, column = divmod(origin, len(self._layout.values))
        wide = f", column {shown(self._layout.values[column].name)}" if len(self._layout.values) > 1 else ""
        return self._table.grid.place(line) + wide

    def _records(self, block: Block) -> Records:
        """Rows run down and value columns across, so each array here is (columns, rows) or broadcasts to that."""
        layout, where = self._layout, self._table.where
        days, times = self._days(block)
        blank = Cells.joined([block.column(c.position) for c in layout.values]).blank().reshape(len(layout.values), -1)
        is_data = self.clutter.data_rows(block, days[0] == NO_DAY, np.logical_or.reduce(~blank))
        block, blank = block.keep(is_data), blank[:, is_data]
        if layout.date:
            days, times = days[:, is_data], times[:, is_data]
            refuse_bad_days(days[0], where(block, layout.date))
        self.clutter.check_edges(block)
        series = self._series(block)
        self.has_times |= bool(times.any())
        origins = block.lines * len(layout.values) + np.arange(len(layout.values))[:, None]
        fields: dict[str, Any] = {"series": series.astype(np.int32), "day": days.astype(np.int32)}
        fields |= {"time": times.astype(np.int32), "value": self._values(block), "origin": origins}
        for number, (reader, column) in enumerate(zip(self.levels, layout.levels, strict=True)):
            fields[f"level{number}"] = reader.read(block.column(column.position), where(block, column)).astype(np.int32)
        records = np.empty(blank.shape, [(name, array.dtype) for name, array in fields.items()])
        for name, array in fields.items():
            records[name] = array
        return records.ravel() if layout.shape is Shape.LONG or len(layout.values) == 1 else records[~blank]

    def _headers(self) -> tuple[Cells, Where]:
        columns, line = self._layout.values, self._table.header_line
        place = self._table.grid.place(line) if line else "the header"
        return Cells.of(
            [c.name for c in columns]
        ), lambda at: f"{place}, column {columns[at].position + 1} ({shown(columns[at].name)})"

    def _days(self, block: Block) -> tuple[Ints, Ints]:
        date, clock = self._layout.date, self._layout.clock
        if date is None:
            cells, where = self._headers()
            days, times = self._dates.read(cells, where)
            refuse_bad_days(days, where)
            return days[:, None], times[:, None]
        days, times = self._dates.read(block.column(date.position), self._table.where(block, date))
        if clock:
            clocks = read_clocks(block.column(clock.position).trimmed())
            refuse((clocks < 0) & (days != NO_DAY), self._table.where(block, clock), "this is not a time. Correct it")
            times = np.where(times > 0, times, clocks)
        return days[None], times[None]

    def _series(self, block: Block) -> Ints:
        if (key := self._layout.id) is None:
            cells, where = self._headers()
            names = NameReader(from_csv=False)  # the headers are clean already
            codes = names.read(cells, where)
            self.ids.codes = names.codes
            return codes[:, None]
        codes = self.ids.read(block.column(key.position), self._table.where(block, key))
        refuse(codes < 0, self._table.where(block, key), "the id is missing. Fill it in, or remove the row")
        return codes[None]

    def _values(self, block: Block) -> Floats:
        columns = self._layout.values
        where = self._table.where(block, *columns)
        values = self._numbers.read(Cells.joined([block.column(column.position) for column in columns]), where)
        refuse(np.isinf(values), where, "this is not a number. Correct it, or leave it empty if it is unknown")
        refuse(np.abs(values) > MAX_VALUE, where, f"the value is over the limit of {MAX_VALUE:g}. Correct it")
        return values.reshape(len(columns), -1)
