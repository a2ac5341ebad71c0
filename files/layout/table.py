"""Finding the table in a grid: its header among titles and units, and what each column holds."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, zip_longest

import numpy as np
import pyarrow.compute as pc

from cashcast.errors import InputError, unknown
from cashcast.files.cells.convention import Where, refuse
from cashcast.files.cells.kinds import Kind, is_calendar, kind_of, usual_kind
from cashcast.files.cells.names import clean_name
from cashcast.files.cells.texts import distinct, truths
from cashcast.files.formats.grid import Block, Grid
from cashcast.files.layout import vocabulary
from cashcast.files.options import ReadOptions
from cashcast.frames import shown
from cashcast.limits import MAX_CELL_LENGTH
from cashcast.notices import Notice

_MOST_ABOVE = 100  # rows of titles and export details above a header; a printed page holds fewer
_MOST_UNITS = 2  # rows below it: one of units, and one of dashes
_TELLING = 2  # distinct names that a familiar name, or leaving no column unnamed, is worth in a header
_NO_NAME = re.compile(r"|Unnamed: \d+|__index_level_\d+__")  # as pandas writes a column that has none


@dataclass(frozen=True)
class Column:
    position: int
    header: str
    kind: Kind
    sample: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.header or f"column {self.position + 1}"


@dataclass(frozen=True)
class Table:
    """`header_line` is None where no line holds the header, and `header_width` counts that line's cells.

    label      the file, where several are read together
    named_day  the date in the name of the file or sheet, as written
    kept       for the columns that have one, the cells that a row must hold to be read; in lower case
    notices    about the rows that are not kept
    """

    grid: Grid
    columns: tuple[Column, ...]
    header_line: int | None
    header_width: int
    first_line: int
    units_lines: tuple[int, ...]
    label: str = ""
    named_day: str = ""
    kept: Mapping[int, Collection[str]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @property
    def place(self) -> Callable[[int], str]:
        """As the grid's, and with the file."""
        in_grid, label = self.grid.place, self.label
        return (lambda line: f"{in_grid(line)} of {label}") if label else in_grid

    @property
    def from_csv(self) -> bool:
        return self.grid.separator is not None

    @property
    def has_header(self) -> bool:
        return any(column.header for column in self.columns)

    def find(self, name: str) -> Column | None:
        """By its exact name, or else in any case and spacing."""
        exact = [column for column in self.columns if column.name == name.strip()]
        spelt = "".join(vocabulary.words(name))
        found = exact or [c for c in self.columns if spelt and "".join(vocabulary.words(c.name)) == spelt]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {name!r}. Rename all but one.")
        return found[0] if found else None

    def column(self, name: str, flag: str = "") -> Column:
        """`flag` is the one that gave the name, without its dashes."""
        if found := self.find(name):
            return found
        error = unknown("column", name, [c.name for c in self.columns if c.header or c.kind is not Kind.EMPTY])
        raise InputError(f"{error} Name it with --{flag}.") if flag else error

    def cell(self, line: int, position: int, text: str) -> str:
        header = self.columns[position].header if position < len(self.columns) else ""
        return f"{self.place(line)}, column {shown(header) if header else position + 1} ({shown(text)})"

    def where(self, block: Block, *columns: Column) -> Where:
        """For the cells of `columns`, one column after another."""

        def describe(index: int) -> str:
            column, row = divmod(index, len(block.lines))
            position = columns[column].position
            return self.cell(block.lines[row], position, block.column(position).at(row))

        return describe

    def blocks(self) -> Iterator[Block]:
        for block in self.grid.blocks(self.first_line):
            for position, cells in enumerate(block.columns):
                if cells.is_text and cells.data.nbytes > MAX_CELL_LENGTH:
                    self._refuse_long_cells(block, position)
            for position, wanted in self.kept.items():
                codes, cells_held = distinct(block.column(position).text())
                held = (clean_name(text, self.from_csv).casefold() for text in cells_held.to_pylist())
                block = block.keep(np.array([text in wanted for text in held], bool)[codes])
            if len(block.lines):
                yield block

    def _refuse_long_cells(self, block: Block, position: int) -> None:
        cells = block.columns[position]
        if pc.max(pc.binary_length(cells.data)).as_py() > MAX_CELL_LENGTH:  # bytes are quicker to count
            refuse(
                truths(pc.greater(pc.utf8_length(cells.data), MAX_CELL_LENGTH)),
                lambda row: self.cell(block.lines[row], position, cells.at(row)),
                f"the cell is over the limit of {MAX_CELL_LENGTH:,} characters. Shorten it",
            )


def find_table(grid: Grid, options: ReadOptions) -> Table | None:
    """Takes a grid, and gives its header and columns, or None if it has no rows of data."""
    lines, rows = [line for line, _ in grid.sample], [row for _, row in grid.sample]
    if not rows:
        return None
    header, header_line, units, start = list(grid.names or ()), None, 0, 0
    if grid.names is None:
        kinds = [_kind(cells) for cells in zip_longest(*rows[len(rows) // 2 :], fillvalue="")]
        if (at := 0 if _numbers_periods(rows[0], kinds) else _header_row(rows, kinds, options)) is not None:
            header, header_line, start = rows[at], lines[at], at + 1
            while units < _MOST_UNITS and start + 1 < len(rows) and _is_units(rows[start], rows[start + 1], kinds):
                units, start = units + 1, start + 1
    if start == len(rows):
        return None
    columns = []
    for position, (name, *cells) in enumerate(zip_longest(header, *rows[start:], fillvalue="")):
        name = "" if _NO_NAME.fullmatch(name) else clean_name(name, grid.separator is not None)
        columns.append(Column(position, name, usual_kind(cells), tuple(cells)))
    width = len(header) or len(rows[start])
    return Table(grid, tuple(columns), header_line, width, lines[start], tuple(lines[start - units : start]))


def _kind(cells: Sequence[str]) -> Kind:
    kind = usual_kind(cells)
    return Kind.DATE if kind is Kind.NUMBER and is_calendar(cells) else kind


def _numbers_periods(row: list[str], kinds: list[Kind]) -> bool:
    """`atm, 1, 2, 3` is a header, though it has numbers where the rows have."""
    numbers = list(dropwhile(lambda cell: not cell.isdecimal(), row))
    counts_up = len(numbers) > 2 and numbers == [str(number) for number in range(1, len(numbers) + 1)]
    return counts_up and Kind.DATE not in kinds


def _is_data(row: list[str], kinds: list[Kind]) -> bool:
    """Whether a row has dates and numbers where the body of the table has them."""
    pairs = [(kind, kind_of(cell)) for kind, cell in zip(kinds, row, strict=False)]
    numbers = [found for kind, found in pairs if kind is Kind.NUMBER]
    if Kind.DATE in kinds:
        dated = any(kind is Kind.DATE and found in (Kind.DATE, Kind.NUMBER) for kind, found in pairs)
        return dated and (Kind.NUMBER in numbers or (Kind.NUMBER not in kinds and all(row)))
    return numbers.count(Kind.NUMBER) * 2 > kinds.count(Kind.NUMBER) and not is_calendar(row)


def _is_units(row: list[str], following: list[str], kinds: list[Kind]) -> bool:
    typed = [cell for kind, cell in zip(kinds, row, strict=False) if kind in (Kind.DATE, Kind.NUMBER)]
    has_words = any(kind_of(cell) is Kind.TEXT for cell in typed)
    has_figures = any(re.search(r"[1-9]", cell) or kind_of(cell) is Kind.NUMBER for cell in typed)
    continues = any(kind_of(cell) is Kind.TEXT and cell == below for cell, below in zip(row, following, strict=False))
    return has_words and len(kinds) > 1 and not has_figures and not continues


def _header_row(rows: list[list[str]], kinds: list[Kind], options: ReadOptions) -> int | None:
    """Of the rows above the data, the one with most distinct names. Familiar names, and leaving none out, count."""
    flags = [vocabulary.words(name) for name in (options.id, options.date, options.value, *options.levels) if name]
    tests = (vocabulary.names_a_machine, vocabulary.names_a_date, vocabulary.names_an_amount)

    def familiar(row: list[str]) -> int:
        short = [cell for cell in row[:_MOST_ABOVE] if len(cell.split()) <= 3 and kind_of(cell) is Kind.TEXT]
        named = sum(vocabulary.words(cell) in flags for cell in short)
        return 2 * named + len({next(filter(test, short), None) for test in tests} - {None})

    def names_all(row: list[str]) -> bool:
        return all(cell or kind is Kind.EMPTY for kind, cell in zip_longest(kinds, row[: len(kinds)]))

    above = rows[:_MOST_ABOVE]
    if Kind.DATE in kinds or Kind.NUMBER in kinds:
        first_data = next((at for at, row in enumerate(above) if _is_data(row, kinds)), len(above))
    else:
        first_data = next((at + 1 for at, row in enumerate(above) if names_all(row)), 1)
    filled = sum(kind is not Kind.EMPTY for kind in kinds)
    merits = {
        at: len(set(row) - {""}) + _TELLING * (familiar(row) + int(names_all(row)))
        for at, row in enumerate(above[:first_data])
        if (sum(map(bool, row)) * 2 >= filled or familiar(row) > 1) and not _is_dated(row, kinds)
    }
    if merits:
        return max(merits, key=merits.__getitem__)
    return first_data if Kind.DATE not in kinds and first_data < len(above) and familiar(above[first_data]) else None


def _is_dated(row: list[str], kinds: list[Kind]) -> bool:
    return any(kind is Kind.DATE is kind_of(cell) for kind, cell in zip(kinds, row, strict=False))
