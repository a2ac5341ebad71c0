"""A file of machines, orders, events or the like, read with the history's care for headers, numbers and dates."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cashcast.arrays import Bools, Floats
from cashcast.errors import InputError
from cashcast.files.cells.convention import settled
from cashcast.files.cells.dates import DateReader
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.names import NameReader, clean_name
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.cells.spellings import DAY
from cashcast.files.cells.texts import Cells, truths
from cashcast.files.formats.grid import Block, Grid
from cashcast.files.layout import vocabulary
from cashcast.files.layout.opening import open_grids
from cashcast.files.layout.table import Column, Table, find_table
from cashcast.files.options import ReadOptions
from cashcast.frames import shown
from cashcast.notices import Notice
from cashcast.rows import NO_DAY
from cashcast.user_tables import Form, Holds, UserTable, plain


def read_user_table(path: Path | str, form: Form, options: ReadOptions | None = None) -> UserTable:
    """The rows of the file, or of the one sheet that has the form's columns. `options` settle what is ambiguous."""
    path, options = Path(path), options or ReadOptions()
    headers = tuple(header for heading in form.headings for header in form.headers_of(heading))
    hints = ReadOptions.model_construct(levels=headers)  # the header is sought by the names that the options hold
    with open_grids(path, options) as grids:
        tables = {sheet: find_table(grid, hints) or _header_alone(grid) for sheet, grid in grids.items()}
        table = _choose_sheet(path, tables, form)
        if not table.columns:
            raise InputError(
                f"{path.name} is empty, without even a header. Check the export that made it. "
                "If there are no rows to give, give the header alone."
            )
        form, notices = _with_the_id_found(form, table)
        found = read_rows(replace(table, label=path.name), form, options)
    found.notices += notices
    return found


def read_rows(table: Table, form: Form, options: ReadOptions) -> UserTable:
    """The form's columns of a table that is open."""
    named = [column for column in table.columns if column.header]
    columns = {name: named[position] for name, position in form.match([c.header for c in named]).items()}
    block, notices = _data_rows(table, form, columns, options)
    cells = _CellReader(table, block, options)

    def read() -> dict[int, Any]:
        holds = {heading.name: heading.holds for heading in form.headings}
        return {column.position: cells.read(column, holds[name]) for name, column in columns.items()}

    values = settled(read)
    cells.dates.finish()
    frame = pd.DataFrame({c.position: values.get(c.position) for c in named}, index=range(len(block.lines)))
    place, lines = table.place, block.lines
    found = form.read(frame.set_axis([c.header for c in named], axis=1), place=lambda row: place(int(lines[row])))
    if cells.numbers.is_assumed:
        found.assumed_mark = cells.numbers.describe()
        # Cash is seldom written with three decimals, so an amount that was read so gets a warning.
        amounts = [(h.name, columns[h.name]) for h in form.headings if h.holds is Holds.AMOUNT and h.name in columns]
        is_odd = any(_has_three_decimals(block.column(c.position), found[name]) for name, c in amounts)
        notices.append(Notice("changed" if is_odd else "choice", f"The numbers of {form.title}: {found.assumed_mark}."))
    found.notices += notices
    return found


def whole(table: Table) -> Block:
    """Every row below the header, the empty ones too."""
    blocks = list(table.blocks()) if table.first_line else []
    if not blocks:
        return Block(np.zeros(0, np.int64), tuple(Cells.of([]) for _ in table.columns), np.zeros(0, np.int64))
    width = max(len(table.columns), *(len(block.columns) for block in blocks))
    columns = tuple(Cells.joined([block.column(position) for block in blocks]) for position in range(width))
    widths = [np.full(len(b.lines), table.header_width) if b.widths is None else b.widths for b in blocks]
    return Block(np.concatenate([block.lines for block in blocks]), columns, np.concatenate(widths))


def filled_cells(block: Block) -> Bools:
    """(rows, columns)."""
    return np.column_stack([~cells.blank() for cells in block.columns])


def _has_three_decimals(cells: Cells, amounts: Floats) -> bool:
    return bool((truths(pc.match_substring_regex(cells.text(), r"[.,]\d{3}\D*$")) & (amounts < 1000)).any())


def _header_alone(grid: Grid) -> Table:
    """A table with no rows, as on a morning when no order is outstanding."""
    header = grid.names or (grid.sample[-1][1] if grid.sample else ())
    columns = tuple(Column(at, clean_name(name, from_csv=False), Kind.EMPTY, ()) for at, name in enumerate(header))
    return Table(grid, columns, header_line=None, header_width=len(columns), first_line=0, units_lines=())


def _choose_sheet(path: Path, tables: Mapping[str | None, Table], form: Form) -> Table:
    """The one with the needed columns. If none has all, the one with most, whose fault the form will explain."""

    def found(table: Table) -> list[bool]:
        """For each of our columns that the table has, whether it is a needed one."""
        headers = {plain(column.header) for column in table.columns}
        return [each.needed for each in form.headings if headers & set(map(plain, form.headers_of(each)))]

    needed = sum(heading.needed for heading in form.headings)
    suitable = [sheet for sheet, table in tables.items() if needed and sum(found(table)) == needed]
    if len(suitable) > 1:
        listed = ", ".join(map(repr, suitable))
        raise InputError(f"Several sheets of {path.name} could hold {form.title}: {listed}. Pick one with --sheet.")
    if not tables:
        raise InputError(f"{path.name} has no sheet. Check the export that made it.")
    return max(tables.values(), key=lambda table: (sum(found(table)), len(found(table)), len(table.columns)))


def _with_the_id_found(form: Form, table: Table) -> tuple[Form, list[Notice]]:
    """As in the history, the only column that is named like a machine's id serves as series_id."""
    headers = [column.header for column in table.columns]
    candidates = [header for header in headers if vocabulary.names_a_machine(header)]
    is_open = form.headings[0].name == "series_id" and "series_id" not in form.names
    if not is_open or len(candidates) != 1 or plain("series_id") in map(plain, headers):
        return form, []
    notice = Notice("choice", f"The column {shown(candidates[0])} is taken for the series_id of {form.title}.")
    return replace(form, names={**form.names, "series_id": candidates[0]}), [notice]


def _data_rows(
    table: Table, form: Form, columns: Mapping[str, Column], options: ReadOptions
) -> tuple[Block, list[Notice]]:
    """The rows without what surrounds them: empty rows, repeats of the header, a total and notes at the foot."""
    block = whole(table)
    block = block.keep(filled_cells(block).sum(axis=1) > 0)
    skipped = dict.fromkeys(table.units_lines, "a row of units or headings")
    repeats = [truths(pc.equal(block.column(c.position).trimmed(), c.header)) for c in columns.values()]
    if repeats:
        skipped |= dict.fromkeys(block.lines[np.all(repeats, axis=0)].tolist(), "a repeat of the header")
    for row in _footnotes(block):
        skipped[int(block.lines[row])] = f"a note below the table, {shown(''.join(block.row(row)))}"
    block = block.keep(~np.isin(block.lines, list(skipped)))
    if (
        len(block.lines) > 1
        and form.headings[0].name in columns
        and _ends_in_a_total(table, block, form, columns, options)
    ):
        skipped[int(block.lines[-1])] = "a totals row"
        block = block.keep(block.lines != block.lines[-1])
    notices = [Notice("set_aside", f"Skipped {what}: {table.place(line)}.") for line, what in sorted(skipped.items())]
    return block, notices + _check_edges(table, block)


def _footnotes(block: Block) -> range:
    """The last rows, if an empty line sets them apart and each holds only a phrase, such as `(12 rows affected)`."""
    counts = filled_cells(block).sum(axis=1)
    first = int(np.flatnonzero(counts > 1).max(initial=-1)) + 1
    if first in (0, len(counts)) or block.lines[first] == block.lines[first - 1] + 1:
        return range(0)
    rows = range(first, len(counts))
    return rows if all(" " in "".join(block.row(row)) for row in rows) else range(0)


def _ends_in_a_total(
    table: Table, block: Block, form: Form, columns: Mapping[str, Column], options: ReadOptions
) -> bool:
    """The word is not enough, as a machine may stand at a filling station called Total.

    The row must also lack something that a true row needs, or hold the sums of the rows above.
    """
    last = len(block.lines) - 1
    name = block.column(columns[form.headings[0].name].position).at(last)
    if not name:
        return any(map(vocabulary.names_a_total, block.row(last)))
    if not vocabulary.names_a_total(name):
        return False
    if any(not block.column(columns[h.name].position).at(last) for h in form.headings if h.needed):
        return True
    reader = _CellReader(table, block, options)
    amounts = [columns[h.name] for h in form.headings if h.holds is Holds.AMOUNT and h.needed]
    sums = settled(lambda: [reader.numbers.read(block.column(c.position), table.where(block, c)) for c in amounts])
    return bool(sums) and all(np.isclose(np.nansum(each[:-1]), each[-1], rtol=1e-3) for each in sums)


def _check_edges(table: Table, block: Block) -> list[Notice]:
    """A row with more cells than the header has had a value cut in two, as 140,000 is without quotes."""
    filled, notices = filled_cells(block), []
    if table.from_csv and block.widths is not None and len(block.lines):
        surplus = filled[:, table.header_width :].any(axis=1)
        surplus |= block.widths > max(table.header_width, block.widths.min())
        surplus &= filled[:, table.header_width - 1 :].any(axis=1)
        for row in np.flatnonzero(surplus)[:1].tolist():
            written = shown(str(table.grid.separator).join(block.row(row)[: block.widths[row]]))
            raise InputError(
                f"At {table.place(block.lines[row])} ({written}): there are more cells than in the header. "
                'Put quotes around a cell that holds the separator, as in "140,000", or give every column a header.'
            )
    named = {column.position for column in table.columns if column.header}
    for position in np.flatnonzero(filled.any(axis=0)).tolist():
        if position not in named:
            first = table.place(block.lines[filled[:, position].argmax()])
            notices.append(Notice("set_aside", f"Skipped column {position + 1}, which has no header: {first}."))
    return notices


class _CellReader:
    """Works out a file's numbers and dates, with one decimal mark and one order of day and month for all of it.

    Dates are given as ISO text. A cell that is not what its column holds keeps its text, so that the form can name it.
    """

    def __init__(self, table: Table, block: Block, options: ReadOptions) -> None:
        self._table, self._block = table, block
        hints = [cell for column in table.columns if column.kind is Kind.NUMBER for cell in column.sample]
        self.numbers = NumberReader(options.decimal, hints)
        self.dates = DateReader(options)

    def read(self, column: Column, holds: Holds) -> "pd.Series[Any]":
        cells, where = self._block.column(column.position), self._table.where(self._block, column)
        if not len(self._block.lines):
            return pd.Series([], dtype=object)
        if holds is Holds.NAME:
            names = NameReader(self._table.from_csv)
            codes = names.read(cells, where)
            return pd.Series(np.array([*names.codes, None], object)[codes], dtype=object)
        texts = [clean_name(text, self._table.from_csv) for text in cells.text().to_pylist()]
        values, is_text = np.array(texts, object), np.ones(len(texts), bool)
        if holds is not Holds.DATE:
            numbers = self.numbers.read(cells, where)
            is_text = np.isinf(numbers)
            if not is_text.any():
                return pd.Series(numbers)
            values[~is_text] = numbers[~is_text]
        if holds is not Holds.AMOUNT:
            days, seconds = self.dates.read(cells, where)
            is_date = is_text & (days != NO_DAY)
            values[is_date] = np.datetime_as_string((days[is_date] * DAY + seconds[is_date]).astype("M8[s]"))
        return pd.Series(values, dtype=object)
