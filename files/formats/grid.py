"""Every format as a grid of cells, read a block of rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.arrays import Bools, Ints

SAMPLE_ROWS = 3000  # enough to see a second ATM in a file that is sorted by ATM
SAMPLE_CELLS = 60_000  # each is examined in Python, so a wide file's sample ends sooner
LEAST_SAMPLE_ROWS = 40  # room for a title and a header, however wide the file
BLOCK_CELLS = 1_000_000  # handled at once: enough for whole-array operations to pay, in tens of megabytes

# Spreadsheets and fixed-width exports leave these around text, where nobody can see them.
PADDING = " \t\r\n\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Cells:
    """Part of a column. A workbook's cells are text, and `native` marks those that it held as numbers or dates."""

    data: pa.Array
    native: Bools | None = None

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        return cls(pa.array(texts, pa.string()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after another."""
        if len(parts) == 1:
            return parts[0]
        if len({part.data.type for part in parts}) == 1 and all(part.native is None for part in parts):
            return cls(pa.concat_arrays([part.data for part in parts]))
        native = [np.full(len(p.data), not p.is_text) if p.native is None else p.native for p in parts]
        return cls(pa.concat_arrays([part.text() for part in parts]), np.concatenate(native))

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.data.type))

    def text(self) -> pa.Array:
        return self.data.cast(pa.string()).fill_null("")

    def trimmed(self) -> pa.Array:
        return pc.utf8_trim(self.text(), PADDING)

    def blank(self) -> Bools:
        return truths(pc.equal(self.trimmed(), "") if self.is_text else self.data.is_null(nan_is_null=True))

    def at(self, row: int) -> str:
        return str(type(self)(self.data.slice(row, 1)).trimmed()[0].as_py())

    def take(self, rows: Ints) -> Self:
        return type(self)(self.data.take(rows), None if self.native is None else self.native[rows])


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


def truths(flags: pa.Array) -> Bools:
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), bool)


def distinct(values: pa.Array) -> tuple[Ints, pa.Array]:
    """The distinct values, and each cell's position among them."""
    coded = values.dictionary_encode(null_encoding="encode")
    return coded.indices.to_numpy(), coded.dictionary
