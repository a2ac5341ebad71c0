"""Every format as a grid of cells, read a block of rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
import pyarrow as pa

from cashcast.arrays import Bools, Ints
from cashcast.files.cells.texts import PADDING, Cells

SAMPLE_ROWS = 3000  # enough to see a second ATM in a file that is sorted by ATM
SAMPLE_CELLS = 60_000  # each is examined in Python, so a wide file's sample ends sooner
LEAST_SAMPLE_ROWS = 40  # room for a title and a header, however wide the file
BLOCK_CELLS = 1_000_000  # handled at once: enough for whole-array operations to pay, in tens of megabytes


@dataclass(frozen=True)
class Block:
    """Some rows. `lines` are their numbers in the file, and `widths` their lengths where a format lets those vary."""

    lines: Ints
    columns: tuple[Cells, ...]
    widths: Ints | None = None

    def column(self, position: int) -> Cells:
        return self.columns[position] if position < len(self.columns) else Cells(pa.repeat("", len(self.lines)))

    def row(self, row: int) -> list[str]:
        return [column.at(row) for column in self.columns]

    def rows(self) -> Iterator[tuple[int, Sequence[str]]]:
        """Each row's line and cells, made a few at a time, as the caller may want only the first."""
        for start in range(0, len(self.lines), SAMPLE_ROWS):
            texts = (Cells(cells.data.slice(start, SAMPLE_ROWS)).text().to_pylist() for cells in self.columns)
            yield from zip(self.lines[start : start + SAMPLE_ROWS].tolist(), zip(*texts, strict=True), strict=True)

    def keep(self, wanted: Bools) -> Self:
        if wanted.all():
            return self
        rows = np.flatnonzero(wanted)
        widths = None if self.widths is None else self.widths[rows]
        return type(self)(self.lines[rows], tuple(column.take(rows) for column in self.columns), widths)


class Grid(Protocol):
    """A text file, one sheet of a workbook, or a typed table."""

    @property
    def description(self) -> str:
        """The format, in a few words."""

    @property
    def separator(self) -> str | None:
        """Between the cells of a text file."""

    @property
    def names(self) -> Sequence[str] | None:
        """The columns' names, in a format that keeps them apart from the rows."""

    @property
    def sample(self) -> Sequence[tuple[int, list[str]]]:
        """The first rows that hold anything: each one's line, and its cells as trimmed text."""

    def blocks(self, first_line: int) -> Iterator[Block]:
        """Every row from `first_line` on."""

    @property
    def place(self) -> Callable[[int], str]:
        """How the user would find a line. It holds none of the cells, so it may outlive them."""


def take_sample(rows: Iterator[tuple[int, Sequence[str]]]) -> list[tuple[int, list[str]]]:
    sample, cells = [], 0
    for line, row in rows:
        trimmed = [cell.strip(PADDING) for cell in row]
        if any(trimmed):
            sample.append((line, trimmed))
            cells += len(row)
        if len(sample) >= (LEAST_SAMPLE_ROWS if cells > SAMPLE_CELLS else SAMPLE_ROWS):
            break
    return sample
