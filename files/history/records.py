"""One table's cells as typed records. A cell that cannot be read is refused with its place."""

from typing import Any

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.files.cells.convention import Where, refuse
from cashcast.files.cells.dates import read_clocks, refuse_bad_days
from cashcast.files.cells.names import NameReader
from cashcast.files.cells.texts import Cells
from cashcast.files.formats.grid import Block
from cashcast.files.history.clutter import Clutter
from cashcast.files.history.conventions import Conventions
from cashcast.files.history.inputs import Input
from cashcast.files.history.spill import Records
from cashcast.files.layout.dating import NO_POSITION
from cashcast.files.layout.periods import joined_cells
from cashcast.files.layout.roles import Shape
from cashcast.files.layout.table import Column
from cashcast.frames import shown
from cashcast.history import DEPOSITS
from cashcast.labels import Labels
from cashcast.limits import MAX_VALUE
from cashcast.rows import NO_DAY
from cashcast.settings.columns import ID_JOINT

_NO_PREDICTOR = "this is not yes, no or a number. Correct it, or give each of a column's kinds a column of yes and no"


class RecordReader:
    """`names` holds the codes of the ids and then of each level, which all the tables of an ingest share.

    A record's `origin` is `first_origin`, plus its line times the number of value columns, plus its value's column.
    """

    def __init__(self, source: Input, conventions: Conventions, names: list[dict[str, int]], first_origin: int) -> None:
        self._table, self._layout, self._name = source.table, source.layout, source.name
        self._conventions, self._first_origin, self._label = conventions, first_origin, source.label
        self._ids, *self._levels = (NameReader(source.table.from_csv, codes) for codes in names)
        self._years = conventions.year_counter() if source.layout.lacks_year else None
        self.clutter = Clutter(source.table, source.layout)

    def read(self, block: Block) -> tuple[Block, Records, Ints]:
        """Takes some rows, and gives those that are data, their records, and each record's row among them.

        Rows run down and value columns across, so each array here is (columns, rows) or broadcasts to that.
        """
        layout, where = self._layout, self._table.where
        days, times = self._days(block)
        blank = Cells.joined([block.column(c.position) for c in layout.values]).blank().reshape(len(layout.values), -1)
        has_values = np.logical_or.reduce(~blank)
        if deposits := layout.covariates.get(DEPOSITS):
            has_values |= ~block.column(deposits.position).blank()
        is_data = self.clutter.data_rows(block, days[0] == NO_DAY, has_values)
        block, blank = block.keep(is_data), blank[:, is_data]
        if layout.date:
            days, times = days[:, is_data], times[:, is_data]
            refuse_bad_days(days[0], self._where_dated(block))
        self.clutter.check_edges(block)
        origins = self._first_origin + block.lines * len(layout.values) + np.arange(len(layout.values))[:, None]
        series = self._series(block)
        if self._years:
            counted = series[0] if layout.id else np.zeros(len(block.lines), np.int64)
            days = self._years.days(counted, days[0], self._where_dated(block))[None]
        fields: dict[str, Any] = {"series": series.astype(np.int32), "day": days.astype(np.int32)}
        fields |= {"time": times.astype(np.int32), "value": self._values(block), "origin": origins}
        for number, (reader, column) in enumerate(zip(self._levels, layout.levels, strict=True)):
            fields[f"level{number}"] = reader.read(block.column(column.position), where(block, column)).astype(np.int32)
        fields |= self._further(block)
        records = np.empty(blank.shape, [(name, array.dtype) for name, array in fields.items()])
        for name, array in fields.items():
            records[name] = array
        if layout.shape is Shape.LONG or len(layout.values) == 1:
            return block, records.ravel(), np.arange(len(block.lines))
        return block, records[~blank], np.nonzero(~blank)[1]

    def _further(self, block: Block) -> dict[str, Floats]:
        """The columns beside the value, by the names of their fields."""
        fields = {}
        for name, column in self._layout.covariates.items():
            cells, where = block.column(column.position), self._table.where(block, column)
            if name == DEPOSITS:
                fields[name] = self._conventions.amounts(cells, where)
            else:
                fields[name] = self._conventions.uptime(column, cells, where)
            refuse(np.isinf(fields[name]), where, "this is not a number. Correct it, or leave it empty")
        for number, column in enumerate(self._layout.predictors):
            cells, where = block.column(column.position), self._table.where(block, column)
            fields[f"predictor{number}"] = values = self._conventions.predictor(column, cells, where)
            refuse(np.isinf(values), where, _NO_PREDICTOR)
        return fields

    def _headers(self) -> tuple[Cells, Where]:
        columns, line = self._layout.values, self._table.header_line
        place = self._table.place(line) if line else "the header"

        def where(at: int) -> str:
            return f"{place}, column {columns[at].position + 1} ({shown(columns[at].name)})"

        return Cells.of([column.name for column in columns]), where

    def _where_dated(self, block: Block) -> Where:
        date, parts = self._layout.date, self._layout.date_parts
        assert date is not None
        if date.position == NO_POSITION:
            return lambda _: f"the name of {self._label}"
        if not parts:
            return self._table.where(block, date)

        def where(row: int) -> str:
            cells = ", ".join(block.column(part.position).at(row) for part in parts)
            return f"{self._table.place(block.lines[row])}, columns {shown(date.name)} ({shown(cells)})"

        return where

    def _days(self, block: Block) -> tuple[Ints, Ints]:
        date, clock = self._layout.date, self._layout.clock
        if date is None:
            cells, where = self._headers()
            days, times = self._conventions.days(cells, where)
            refuse_bad_days(days, where)
            return days[:, None], times[:, None]
        parts = [block.column(part.position) for part in self._layout.date_parts]
        cells = joined_cells(parts, self._layout.lacks_year) if parts else block.column(date.position)
        if self._layout.short_dates:
            cells = self._layout.short_dates.cells(cells)
        if date.position == NO_POSITION:
            cells = Cells.of(date.sample[:1] * len(block.lines))
        days, times = self._conventions.days(cells, self._where_dated(block))
        if clock:
            clocks = read_clocks(block.column(clock.position).trimmed())
            refuse((clocks < 0) & (days != NO_DAY), self._table.where(block, clock), "this is not a time. Correct it")
            times = np.where(times > 0, times, clocks)
        return days[None], times[None]

    def _series(self, block: Block) -> Ints:
        if self._name:
            return np.array([[self._ids.code(self._name)]])
        if (key := self._layout.id) is None:
            return NameReader(False, self._ids.codes).read(*self._headers())[:, None]  # the headers are clean already
        if not self._layout.id_parts:
            return self._id_codes(self._ids, block, key)[None]
        parts = []
        for column in self._layout.id_parts:
            reader = NameReader(self._table.from_csv)
            parts.append(Labels(self._id_codes(reader, block, column), tuple(reader.codes)))
        joined = Labels.joined(parts, ID_JOINT)
        return np.array([self._ids.code(name) for name in joined.names], np.int64)[joined.codes][None]

    def _id_codes(self, reader: NameReader, block: Block, column: Column) -> Ints:
        where = self._table.where(block, column)
        codes = reader.read(block.column(column.position), where)
        refuse(codes < 0, where, "the id is missing. Fill it in, or remove the row")
        return codes

    def _values(self, block: Block) -> Floats:
        columns = self._layout.values
        where = self._table.where(block, *columns)
        values = self._conventions.values(Cells.joined([block.column(column.position) for column in columns]), where)
        refuse(np.isinf(values), where, "this is not a number. Correct it, or leave it empty if it is unknown")
        refuse(np.abs(values) > MAX_VALUE, where, f"the value is over the limit of {MAX_VALUE:g}. Correct it")
        return values.reshape(len(columns), -1)
