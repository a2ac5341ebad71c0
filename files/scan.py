"""One pass over a table, which turns its cells into typed records and refuses any that cannot be read."""

import re
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import InputError
from cashcast.files import vocabulary
from cashcast.files.convention import Where, refuse
from cashcast.files.dates import DateReader, read_clocks, refuse_bad_days
from cashcast.files.grid import Block, Cells
from cashcast.files.kinds import Kind, kind_of
from cashcast.files.layout import Layout, Shape
from cashcast.files.names import NameReader
from cashcast.files.numbers import NumberReader
from cashcast.files.spellings import read_stamp
from cashcast.files.spill import Records, Spill
from cashcast.files.table import Column, Table
from cashcast.frames import shown
from cashcast.limits import MAX_VALUE
from cashcast.notices import Notice
from cashcast.rows import NO_DAY


@dataclass
class _Tally:
    """What was passed over: for each cause, how often and the first place."""

    seen: dict[str, tuple[int, str]] = field(default_factory=dict)

    def add(self, cause: str, place: str, count: int = 1) -> None:
        before, first = self.seen.get(cause, (0, place))
        self.seen[cause] = before + count, first

    def notices(self) -> list[Notice]:
        return [
            Notice("set_aside", f"{cause}: {place}{f' and {count - 1:,} more' if count > 1 else ''}.")
            for cause, (count, place) in self.seen.items()
        ]


class Scan:
    """Fills `spill`. A record's `origin` is its line times the number of value columns, plus its value's column."""

    def __init__(self, table: Table, layout: Layout, numbers: NumberReader, dates: DateReader) -> None:
        self._table, self._layout, self._numbers, self._dates = table, layout, numbers, dates
        self._tally = _Tally()
        self._unlabelled: str | None = None
        self._used = {column.position for column in layout.used}
        self.ids = NameReader(table.from_csv)
        self.levels = [NameReader(table.from_csv) for _ in layout.levels]
        self.spill = Spill()
        self.sums = np.zeros(0)
        self.has_times = False

    def run(self) -> Self:
        for line in self._table.units_lines:
            self._tally.add("Skipped a row of units or headings below the header", self._table.grid.place(line))
        with ExitStack() as on_failure:
            on_failure.callback(self.spill.close)
            for block in self._table.blocks():
                records = self._records(block)
                sums = np.bincount(records["series"], np.nan_to_num(records["value"]), len(self.ids.codes))
                self.sums = np.pad(self.sums, (0, len(sums) - len(self.sums))) + sums
                self.spill.add(records)
            self._dates.finish()
            on_failure.pop_all()
        if self._unlabelled:
            self._tally.add("Skipped a last row that has values but no date or id, as a total", self._unlabelled)
        return self

    def notices(self) -> list[Notice]:
        return self._tally.notices()

    def describe(self, origin: int) -> str:
        line, column = divmod(origin, len(self._layout.values))
        wide = f", column {shown(self._layout.values[column].name)}" if len(self._layout.values) > 1 else ""
        return self._table.grid.place(line) + wide

    def _records(self, block: Block) -> Records:
        """Rows run down and value columns across, so each array here is (columns, rows) or broadcasts to that."""
        layout, where = self._layout, self._table.where
        days, times = self._days(block)
        blank = Cells.joined([block.column(c.position) for c in layout.values]).blank().reshape(len(layout.values), -1)
        is_data = self._data_rows(block, days[0] if layout.date else None, ~blank.all(axis=0))
        block, blank = block.keep(is_data), blank[:, is_data]
        if layout.date:
            days, times = days[:, is_data], times[:, is_data]
            refuse_bad_days(days[0], where(block, layout.date))
        self._check_unused(block)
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

    def _data_rows(self, block: Block, days: Ints | None, has_values: Bools) -> Bools:
        """False for the empty rows, totals, notes and repeated headers that surround data. Faulty data stays True."""
        key = self._layout.id
        no_id = block.column(key.position).blank() if key else np.zeros(len(block.lines), bool)
        suspects = no_id | (days == NO_DAY if days is not None else ~has_values)
        if days is None:
            first = self._layout.values[0]
            suspects |= self._repeats_header(block, key) & self._repeats_header(block, first)
        is_data = ~suspects
        rows = np.flatnonzero(suspects)
        filled = np.zeros(len(rows), bool)
        for cells in block.columns if len(rows) else ():
            filled |= ~cells.take(rows).blank()
        last_data = np.flatnonzero(is_data)[-1] if is_data.any() else -1
        if self._unlabelled and last_data >= 0:
            raise InputError(f"At {self._unlabelled}: the date and id are missing. Fill them in, or remove the row.")
        for row in rows[filled]:
            is_data[row] = not self._pass_over(block, row, has_values[row], row > last_data)
            if is_data[row]:
                is_data[rows[rows > row]] = False  # it is about to be refused
                break
        return is_data

    def _repeats_header(self, block: Block, column: Column | None) -> Bools:
        texts = block.column(column.position).trimmed().to_numpy(zero_copy_only=False) if column else None
        return np.asarray(texts == (column and column.header), bool)

    def _pass_over(self, block: Block, row: int, has_values: bool, at_end: bool) -> bool:
        """Whether a row that lacks a date or an id is something other than data. If so it is noted."""
        layout, cells = self._layout, block.row(row)
        place = f"{self._table.grid.place(block.lines[row])} ({shown(' '.join(filter(None, cells)))})"
        date, key = (block.column(column.position).at(row) if column else "" for column in (layout.date, layout.id))
        if all(c.position < len(cells) and cells[c.position].casefold() == c.header.casefold() for c in layout.used):
            self._tally.add("Skipped a repeat of the header", place)
        elif any(map(vocabulary.names_a_summary, cells)) and not (key and read_stamp(date)):
            self._tally.add("Skipped a totals row", place)
        elif not has_values and not (key and read_stamp(date)) and not (not layout.id and read_stamp(date)):
            self._tally.add("Skipped a row that holds no value", place)
        elif all(re.fullmatch(r"[-=_+: ]*", cell) for cell in cells):
            self._tally.add("Skipped a ruled line", place)
        elif at_end and not date and not key and not self._unlabelled:
            self._unlabelled = place
        else:
            return False
        return True

    def _check_unused(self, block: Block) -> None:
        """Cells outside the named columns, and rows too short to fill them."""
        table = self._table
        for position, cells in enumerate(block.columns):
            named = position < len(table.columns) and (table.columns[position].header or not table.has_header)
            if named or position in self._used or not len(rows := np.flatnonzero(~cells.blank())):
                continue
            if position >= table.header_width and block.widths is not None:
                self._refuse_split_cell(block, rows[0])
            place = table.cell(block.lines[rows[0]], position, cells.at(rows[0]))
            self._tally.add(f"Skipped column {position + 1}, which has no header", place, len(rows))
        if block.widths is not None and len(short := np.flatnonzero(block.widths <= max(self._used))):
            cause = "Took the missing cells of a short row as empty"
            self._tally.add(cause, table.grid.place(block.lines[short[0]]), len(short))

    def _refuse_split_cell(self, block: Block, row: int) -> None:
        """A row longer than the header, where a separator within a cell may have moved a value."""
        cells = block.row(row)
        after = cells[self._layout.values[0].position + 1 :]
        if len(self._layout.values) > 1:
            moved = kind_of(next(filter(None, reversed(cells)))) is Kind.NUMBER
        else:
            moved = self._table.grid.separator == "," and bool(after) and after[0][:1].isdigit()
        if moved:
            raise InputError(
                f"At {self._table.grid.place(block.lines[row])} ({shown(str(self._table.grid.separator).join(cells))}): "
                "there are more cells than in the header. Put quotes around a cell that holds the separator, "
                'such as "1,200", or give every column a header.'
            )
