"""The sheets of an Excel or OpenDocument workbook."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cashcast.errors import unknown
from cashcast.files.cells.texts import Cells
from cashcast.files.formats.grid import BLOCK_CELLS, Block, take_sample
from cashcast.files.formats.xlsx import Failures, failed_formulas
from cashcast.files.options import ALL
from cashcast.labels import as_text

SHEET_ROWS = 2**20  # Excel's limit


class Sheet:
    """A sheet, with any that continue it because it is full. Their lines are numbered on from its own."""

    names = None
    separator = None

    def __init__(self, pages: Sequence[CalamineSheet], failures: Failures) -> None:
        self._pages, self._failures = pages, failures
        self.name = pages[0].name
        self.description = f"workbook, sheet {' and '.join(repr(page.name) for page in pages)}"
        self.sample = take_sample((line, [_text(cell) for cell in row]) for line, row in self._rows())
        self.place: Callable[[int], str] = partial(_place, [page.name for page in pages])

    def blocks(self, first_line: int) -> Iterator[Block]:
        rows = (each for each in self._rows() if each[0] >= first_line)
        while part := list(islice(rows, BLOCK_CELLS // len(self.sample[0][1]) + 1)):
            columns = zip_longest(*(row for _, row in part), fillvalue="")
            yield Block(np.array([line for line, _ in part]), tuple(map(_cells, columns)))

    def _rows(self) -> Iterator[tuple[int, Sequence[object]]]:
        for number, page in enumerate(self._pages):
            rows = enumerate(_filled_in(page, self._failures.get(page.name, {})), number * SHEET_ROWS + 1)
            yield from islice(rows, 1, None) if number else rows  # a later page repeats the header


def open_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    """The sheet that the user named, or else every visible one."""
    failures = failed_formulas(path)
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted is not None and (wanted != ALL or ALL in (sheet.name for sheet in sheets)):
            return [Sheet([book.get_sheet_by_name(_named([sheet.name for sheet in sheets], wanted))], failures)]
        runs: list[list[CalamineSheet]] = []
        for page in (book.get_sheet_by_name(s.name) for s in sheets if s.visible == SheetVisibleEnum.Visible):
            last = runs[-1][-1] if runs else None
            if last and last.height == SHEET_ROWS and last.to_python(nrows=1) == page.to_python(nrows=1):
                runs[-1].append(page)
            else:
                runs.append([page])
        return [Sheet(pages, failures) for pages in runs]


def _place(pages: Sequence[str], line: int) -> str:
    page, row = divmod(line - 1, SHEET_ROWS)
    return f"row {row + 1} of sheet {pages[page]!r}"


def _named(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown("sheet", wanted, names)


def _filled_in(page: CalamineSheet, failures: Mapping[int, Mapping[int, str]]) -> Iterator[Sequence[object]]:
    """Every row from the top. A name or date merged down several rows is given to each; an amount is not."""
    if page.start is None:
        return
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in page.merged_cell_ranges or ():
        merges.setdefault(top, []).append((left, bottom))
    carried: dict[int, tuple[object, int]] = {}
    for number, cells in enumerate(page.iter_rows()):
        row: list[object] = [*[""] * page.start[1], *cells]
        for column, text in failures.get(number, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        for column, (cell, bottom) in carried.items():
            if number <= bottom:
                row[column] = cell
        for column, bottom in merges.get(number, ()):
            if column < len(row) and not isinstance(row[column], int | float):
                carried[column] = row[column], bottom
        yield row


def _text(cell: object) -> str:
    if isinstance(cell, datetime):  # a serial's rounding can leave midnight a millisecond short
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return cell if isinstance(cell, str) else as_text(cell)


def _cells(column: Sequence[object]) -> Cells:
    native = np.array([not isinstance(cell, str) for cell in column])
    return Cells(pa.array([_text(cell) for cell in column], pa.string()), native)
