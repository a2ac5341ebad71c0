"""A file whose columns are not known in advance, such as the variables of `cashcast statespace`, as a DataFrame."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cashcast.errors import InputError, InputWarning
from cashcast.files.cells.convention import Where, settled
from cashcast.files.cells.dates import DateReader
from cashcast.files.cells.kinds import Kind, numbers_as_days
from cashcast.files.cells.names import clean_name
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.cells.spellings import DAY
from cashcast.files.cells.texts import Cells, truths
from cashcast.files.formats.grid import Block
from cashcast.files.layout import vocabulary
from cashcast.files.layout.opening import open_table
from cashcast.files.layout.table import Column, Table
from cashcast.files.options import ReadOptions
from cashcast.files.user_tables import filled_cells, whole
from cashcast.rows import NO_DAY


def read_table(path: Path | str, options: ReadOptions | None = None) -> pd.DataFrame:
    """A column is typed if all of it reads as numbers, or as dates. Any other stays text, and so do ids like `007`."""
    options = options or ReadOptions()
    with open_table(Path(path), options, lambda table: any(c.kind is Kind.NUMBER for c in table.columns)) as table:
        columns = [c for c in table.columns if c.header or (c.kind is not Kind.EMPTY and not table.has_header)]
        names = [column.name for column in columns]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Several columns are called {repeated[0]!r}. Rename all but one.")
        block = _without_total(table, _periods(table, only_numbers=all(c.kind is Kind.NUMBER for c in columns)))
        hints = [cell for column in columns if column.kind is Kind.NUMBER for cell in column.sample]
        numbers = NumberReader(options.decimal, hints)
        return settled(lambda: pd.DataFrame({c.name: _typed(table, block, numbers, options, c) for c in columns}))


def _periods(table: Table, only_numbers: bool) -> Block:
    """The rows that hold anything. Among numbers alone, an empty row is a missing period, and is kept too."""
    block = whole(table)
    wanted = filled_cells(block).sum(axis=1) > 0
    if only_numbers and block.widths is not None:
        has_cells = (block.widths > 1) | (table.header_width == 1)  # a blank line among `1,2` has none
        is_before_the_end = np.arange(len(wanted)) < np.flatnonzero(wanted).max(initial=0)
        wanted |= has_cells & is_before_the_end
    return block.keep(wanted)


def _without_total(table: Table, block: Block) -> Block:
    last = len(block.lines) - 1
    for cells in block.columns:
        label = cells.at(last)
        if vocabulary.names_a_total(label) and truths(pc.equal(cells.trimmed(), label)).sum() == 1:
            warnings.warn(f"Skipped a totals row: {table.grid.place(block.lines[last])}.", InputWarning, stacklevel=3)
            return block.keep(block.lines != block.lines[last])
    return block


def _typed(table: Table, block: Block, numbers: NumberReader, options: ReadOptions, column: Column) -> Any:
    cells, where = block.column(column.position), table.where(block, column)
    numbered_days = vocabulary.words(column.name) == ["date"] and numbers_as_days(column.sample)
    if (column.kind is Kind.DATE or numbered_days) and (stamps := _stamps(cells, where, options)) is not None:
        return stamps
    if (
        column.kind in (Kind.NUMBER, Kind.EMPTY)
        and not truths(pc.match_substring_regex(cells.trimmed(), r"^0\d+$")).any()
    ):
        values = numbers.read(cells, where)
        if not np.isinf(values).any():
            return values
    return [clean_name(text, table.from_csv) or None for text in cells.text().to_pylist()]


def _stamps(cells: Cells, where: Where, options: ReadOptions) -> Any:
    dates = DateReader(options)
    try:
        days, seconds = settled(lambda: dates.read(cells, where))
        dates.finish()
    except InputError:  # the column only labels the rows, which its text does as well
        return None
    if ((days == NO_DAY) != cells.blank()).any():
        return None
    return np.where(days == NO_DAY, NO_DAY, days * DAY + seconds).astype("M8[s]")
