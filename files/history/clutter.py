"""What surrounds the data in a table: empty rows, totals, notes, repeated headers, columns with no header."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from cashcast.arrays import Bools
from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind, kind_of
from cashcast.files.cells.spellings import read_stamp
from cashcast.files.cells.texts import truths
from cashcast.files.formats.grid import Block
from cashcast.files.layout import vocabulary
from cashcast.files.layout.roles import Layout
from cashcast.files.layout.table import Column, Table
from cashcast.frames import shown
from cashcast.notices import Notice


class Clutter:
    """Tells it from data, and keeps for each kind of it a count and the first place."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout = table, layout
        self._used = {column.position for column in layout.used}
        self._seen: dict[str, tuple[int, str]] = {}
        self._unlabelled: str | None = None
        for line in table.units_lines:
            self._note("Skipped a row of units or headings below the header", table.place(line))

    def notices(self) -> Iterator[Notice]:
        for cause, (count, place) in self._seen.items():
            yield Notice("set_aside", f"{cause}: {place}{f' and {count - 1:,} more' if count > 1 else ''}.")

    def data_rows(self, block: Block, undated: Bools, has_values: Bools) -> Bools:
        """The rows to read. The first that lacks a date or an id is among them, for the caller to refuse."""
        suspect = self._suspects(block, undated, has_values)
        is_data, rows = ~suspect, np.flatnonzero(suspect)
        if self._unlabelled and is_data.any():
            raise InputError(f"At {self._unlabelled}: the date and id are missing. Fill them in, or remove the row.")
        if not len(rows):
            return is_data
        last_data = np.flatnonzero(is_data).max(initial=-1)
        texts = zip(*(cells.take(rows).trimmed().to_pylist() for cells in block.columns), strict=True)
        for row, cells in zip(rows, texts, strict=False):
            if any(cells) and not self._passes(block.lines[row], cells, has_values[row], row > last_data):
                is_data[row] = True
                break
        return is_data

    def check_edges(self, block: Block) -> None:
        """Cells outside the named columns, and rows too short to fill those."""
        table = self._table
        overflows = np.zeros(len(block.lines), bool)
        for position, cells in enumerate(block.columns):
            named = position < len(table.columns) and (table.columns[position].header or not table.has_header)
            if not named and position not in self._used and len(rows := np.flatnonzero(~cells.blank())):
                overflows[rows] |= position >= table.header_width
                place = table.cell(block.lines[rows[0]], position, cells.at(rows[0]))
                self._note(f"Skipped column {position + 1}, which has no header", place, len(rows))
        if block.widths is not None and len(block.widths):
            self._refuse_split_cells(block, overflows | (block.widths > max(table.header_width, block.widths.min())))
            if len(short := np.flatnonzero(block.widths <= max(self._used))):
                place = table.place(block.lines[short[0]])
                self._note("Took the missing cells of a short row as empty", place, len(short))

    def _suspects(self, block: Block, undated: Bools, has_values: Bools) -> Bools:
        key = self._layout.id
        if key is None:
            return undated
        no_id = block.column(key.position).blank()
        if self._layout.date:
            return undated | no_id
        as_header = truths(pc.equal(block.column(key.position).trimmed(), key.header))
        for row in np.flatnonzero(as_header & ~no_id):
            as_header[row] = self._repeats_header(block.row(int(row)))
        return no_id | ~has_values | as_header

    def _repeats_header(self, cells: Sequence[str]) -> bool:
        return all(_cell(cells, column).casefold() == column.header.casefold() for column in self._layout.used)

    def _note(self, cause: str, place: str, count: int = 1) -> None:
        before, first = self._seen.get(cause, (0, place))
        self._seen[cause] = before + count, first

    def _passes(self, line: int, cells: Sequence[str], has_values: bool, at_end: bool) -> bool:
        """Whether a row that lacks a date or an id is something other than data. If so it is noted."""
        layout = self._layout
        place = f"{self._table.place(line)} ({shown(' '.join(filter(None, cells)))})"
        date, key = _cell(cells, layout.date), _cell(cells, layout.id)
        meant_as_data = read_stamp(date) is not None and (bool(key) or not layout.id)
        if self._repeats_header(cells):
            self._note("Skipped a repeat of the header", place)
        elif meant_as_data:
            return False
        elif _is_summary(cells, date, key):
            self._note("Skipped a totals row", place)
        elif not has_values or all(re.fullmatch(r"[-=_+: ]*", cell) for cell in cells):
            self._note("Skipped a row that holds no value", place)
        elif at_end and not date and not key and not self._unlabelled:
            self._unlabelled = place
            self._note("Skipped a last row that has values but no date or id, as a total", place)
        else:
            return False
        return True

    def _refuse_split_cells(self, block: Block, long: Bools) -> None:
        """In a row longer than the header, a separator within a cell may have cut a value or moved one."""
        values, separator = self._layout.values, self._table.grid.separator
        if not long.any() or (len(values) == 1 and separator != ","):
            return
        following = block.column(values[-1].position + 1).trimmed().filter(long).to_pylist()
        for row, text in zip(np.flatnonzero(long), following, strict=True):
            if kind_of(text) is Kind.NUMBER:
                written = shown(str(separator).join(block.row(int(row))))
                raise InputError(
                    f"At {self._table.place(block.lines[row])} ({written}): "
                    "there are more cells than in the header. Put quotes around a cell that holds the separator, "
                    'as in "1,200", or give every column a header.'
                )


def _is_summary(cells: Sequence[str], date: str, key: str) -> bool:
    """Beside a machine's id, a cell such as `Total Leeds Road` is its site and does not make the row a total."""
    telling = (date, key) if key else cells
    return any(map(vocabulary.names_a_summary, telling)) or any(map(vocabulary.only_names_a_total, cells))


def _cell(cells: Sequence[str], column: Column | None) -> str:
    return cells[column.position] if column and column.position < len(cells) else ""
