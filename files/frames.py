"""Any file as a typed DataFrame, for small inputs that are not a fleet's history."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cashcast.errors import InputError, InputWarning
from cashcast.events import Event, events_from_frame
from cashcast.files.cells.convention import Where, refuse, settled
from cashcast.files.cells.dates import DateReader, refuse_bad_days
from cashcast.files.cells.kinds import Kind, numbers_as_days
from cashcast.files.cells.names import clean_name
from cashcast.files.cells.numbers import NumberReader
from cashcast.files.cells.spellings import DAY
from cashcast.files.formats.grid import Block, Cells, truths
from cashcast.files.layout import vocabulary
from cashcast.files.layout.opening import open_table
from cashcast.files.layout.table import Column, Table
from cashcast.files.options import ReadOptions
from cashcast.rows import NO_DAY


def read_table(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    is_text: Callable[[str], bool] = lambda name: False,
    is_amount: Callable[[str], bool] = lambda name: False,
) -> pd.DataFrame:
    """A column is typed if all of it reads as numbers, or as dates. Any other stays text, and so do ids like `007`.

    By its name, a column may be known to be text; or to be amounts, so that only a cell that is no number stays text.
    """
    options = options or ReadOptions()
    with open_table(Path(path), options, lambda table: any(c.kind is Kind.NUMBER for c in table.columns)) as table:
        columns = [c for c in table.columns if c.header or (c.kind is not Kind.EMPTY and not table.has_header)]
        names = [column.name for column in columns]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Several columns are called {repeated[0]!r}. Rename all but one.")
        block = _without_total(table, _whole(table, keep_gaps=all(c.kind is Kind.NUMBER for c in columns)))
        hints = [cell for column in columns if column.kind is Kind.NUMBER for cell in column.sample]
        numbers = NumberReader(options.decimal, hints)

        def typed(column: Column) -> Any:
            if is_text(column.name):
                return _text(table, block, column)
            if is_amount(column.name):
                values = numbers.read(block.column(column.position), table.where(block, column))
                return pd.Series(values).mask(np.isinf(values), pd.Series(_text(table, block, column), dtype=object))
            return _typed(table, block, numbers, options, column)

        return settled(lambda: pd.DataFrame({column.name: typed(column) for column in columns}))


def read_events(path: Path | str, options: ReadOptions | None = None) -> tuple[Event, ...]:
    """From the columns `name`, `date` and, optionally, `node` and `factor`."""
    options = ReadOptions(
        **vars(options or ReadOptions()) | {"id": "node", "date": "date", "value": "name", "levels": ()}
    )
    with open_table(Path(path), options, lambda table: bool(table.find("name") and table.find("date"))) as table:
        if not (table.find("name") and table.find("date")):
            found = ", ".join(repr(column.name) for column in table.columns)
            raise InputError(f"The events in {Path(path).name} need the columns name and date, but have {found}.")
        block, date = _whole(table, keep_gaps=False), table.column("date")
        dates, where = DateReader(options), table.where(block, date)
        days, _ = settled(lambda: dates.read(block.column(date.position), where))
        refuse_bad_days(days, where)
        dates.finish()
        texts = {name: _text(table, block, column) for name in ("name", "node") if (column := table.find(name))}
        frame = pd.DataFrame(texts | {"date": days.astype("M8[D]")})
        if factor := table.find("factor"):
            frame["factor"] = _factors(block.column(factor.position), table.where(block, factor), options)
    return events_from_frame(frame)


def _factors(cells: Cells, where: Where, options: ReadOptions) -> Any:
    """Each is a number, NaN where it is empty, or the word `ignore`."""
    reader = NumberReader(options.decimal)
    numbers = settled(lambda: reader.read(cells, where))
    ignored = truths(pc.equal(pc.utf8_lower(cells.trimmed()), "ignore"))
    refuse(np.isinf(numbers) & ~ignored, where, "this is no factor. Write a number such as 1.5, `ignore`, or nothing")
    return np.where(ignored, "ignore", numbers.astype(object))


def _whole(table: Table, keep_gaps: bool) -> Block:
    """Without empty rows. Among numbers alone an empty row is a missing period, and `keep_gaps` keeps those."""
    blocks = list(table.blocks())
    columns = tuple(Cells.joined([block.column(c.position) for block in blocks]) for c in table.columns)
    wanted = ~np.logical_and.reduce([cells.blank() for cells in columns])
    if keep_gaps:
        widths = [np.full(len(b.lines), len(columns)) if b.widths is None else b.widths for b in blocks]
        has_cells = (np.concatenate(widths) > 1) | (table.header_width == 1)  # a blank line among `1,2` has none
        wanted |= has_cells & np.logical_or.accumulate(wanted[::-1])[::-1]
    return Block(np.concatenate([block.lines for block in blocks]), columns).keep(wanted)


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
    return _text(table, block, column)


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


def _text(table: Table, block: Block, column: Column) -> list[str | None]:
    return [clean_name(text, table.from_csv) or None for text in block.column(column.position).text().to_pylist()]
