"""CSV and its kin. Arrow parses each chunk that is regular; Python's csv module takes the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind, kind_of
from cashcast.files.cells.texts import Cells
from cashcast.files.formats.encoding import detect_encoding, not_in_encoding, open_bytes
from cashcast.files.formats.grid import LEAST_SAMPLE_ROWS, Block, take_sample
from cashcast.files.formats.quoted import Unquoted, are_quoted
from cashcast.limits import MAX_CELL_LENGTH

CHUNK = 2**23  # characters parsed at once: enough to hide the cost of a call, and little memory

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas"}  # a comma last: it is also in numbers
_LONGEST_LINE = 2**26  # a million columns fit
_MOST_PADDED = 10**8  # cells in a chunk once its rows are made equally long; more take gigabytes
_GLIMPSE = 2000  # characters of a line: enough cells to show its separator, however wide the file


class Delimited:
    """A text file as a `Grid`, with its encoding and separator worked out."""

    names = None

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path = path
        self._encoding, guess = (encoding, None) if encoding else detect_encoding(path)
        try:
            self._lines_are_quoted = False
            if are_quoted(head := self._head()):
                self._lines_are_quoted = True
                head = self._head()
            head = [line[:_GLIMPSE] for line in head]
            if head and re.match(r"(?i)\W*<(?:!doctype|html|\?xml|table)\b|\W*[\[{]\s*(?:$|[{\"])", head[0]):
                raise InputError(f"{path.name} holds HTML, XML or JSON. Save it as CSV or xlsx.")
            declared = re.match(r'(?i)\ufeff?"?sep=(.)', head[0]) if head else None
            self.separator: str = declared[1] if declared else _separator(head)
            with self._open() as stream:
                self.sample = take_sample(self._records(_lines(stream), 1))[1 if declared else 0 :]
        except UnicodeError:
            raise not_in_encoding(path, self._encoding) from None
        guessed = f" (a guess, which reads {guess!r}; if that is wrong, pass --encoding)" if guess else ""
        separators = _SEPARATORS.get(self.separator, repr(self.separator))
        quoted = ", with whole lines in quotes" if self._lines_are_quoted else ""
        self.description = f"text in {self._encoding}{guessed}, separated by {separators}{quoted}"

    @staticmethod
    def place(line: int) -> str:
        return f"line {line}"

    def blocks(self, first_line: int) -> Iterator[Block]:
        width = Counter(len(row) for line, row in self.sample if line >= first_line).most_common(1)[0][0]
        line = first_line
        try:
            with self._open() as stream:
                for _ in range(first_line - 1):
                    stream.readline()
                while chunk := stream.read(CHUNK) + next(_lines(stream), ""):
                    chunk = chunk.removeprefix("\ufeff").removesuffix("\n") + "\n"
                    block, line = self._regular(chunk, line, width) or self._irregular(chunk, line, stream)
                    yield block
        except UnicodeError:
            raise not_in_encoding(self._path, self._encoding) from None

    def _open(self) -> IO[str]:
        """Every kind of line end is read as a line feed."""
        return (Unquoted if self._lines_are_quoted else io.TextIOWrapper)(open_bytes(self._path), self._encoding)

    def _head(self) -> list[str]:
        with self._open() as stream:
            return list(islice(filter(str.strip, _lines(stream)), LEAST_SAMPLE_ROWS * 2))

    def _regular(self, chunk: str, line: int, width: int) -> tuple[Block, int] | None:
        """The rows and the next line's number, if each line is one row of `width` cells."""
        if "\n\n" in chunk or ('"' in chunk and (chunk.count('"') % 2 or f'{self.separator} "' in chunk)):
            return None
        data, names = chunk.encode(), [str(position) for position in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != data.count(b"\n"):
            return None
        columns = tuple(Cells(column.combine_chunks()) for column in table.columns)
        return Block(np.arange(line, line + len(table)), columns, np.full(len(table), width)), line + len(table)

    def _irregular(self, chunk: str, line: int, rest: IO[str]) -> tuple[Block, int]:
        """A quoted cell may run on into the `rest` of the file."""
        end, lines, rows = line + chunk.count("\n"), [], []
        for start, row in self._records(chain(io.StringIO(chunk), _lines(rest)), line):
            lines.append(start)
            rows.append(row)
            line = start + 1 + "".join(row).count("\n")
            if line >= end:
                break
        widths = np.array([len(row) for row in rows])
        if widths.max() * len(rows) > _MOST_PADDED:
            longest = f"{lines[widths.argmax()]}: the row has {widths.max():,} cells"
            raise InputError(f"At line {longest}, far more than the others. Correct or remove it.")
        columns = tuple(Cells.of(cells) for cells in zip_longest(*rows, fillvalue=""))
        return Block(np.array(lines), columns, widths), line

    def _records(self, lines: Iterable[str], first_line: int) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        line = first_line
        try:
            for row in reader:
                following = first_line + reader.line_num
                if following > line + 1 and any(self._swallows_rows(cell, len(row)) for cell in row):
                    raise InputError(f'At line {line}: a quote (") is opened and not closed. Close or remove it.')
                yield line, row
                line = following
        except csv.Error:
            raise InputError(
                f"At line {line}: a cell is over the limit of {MAX_CELL_LENGTH:,} characters. "
                'Shorten it, or close the quote (") that opens it.'
            ) from None

    def _swallows_rows(self, cell: str, width: int) -> bool:
        """Whether the later lines of a quoted cell look like rows of their own."""
        rows = (text.split(self.separator) for text in cell.split("\n")[1:])
        kinds = (list(map(kind_of, row)) for row in rows if len(row) >= max(width, 2))
        return any(Kind.DATE in row or set(row[1:]) == {Kind.NUMBER} for row in kinds)


def _lines(stream: IO[str]) -> Iterator[str]:
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"A line is over the limit of {_LONGEST_LINE:,} characters. Give a row on each line.")
        yield line.removeprefix("\ufeff")


def _separator(lines: list[str]) -> str:
    """The one that sets most of the text free as dates and numbers, or failing that splits most lines."""

    def merit(separator: str) -> tuple[int, int]:
        split = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines)
        rows = [row for row in split if len(row) > 1]
        typed = sum(len(cell) for row in rows for cell in row if kind_of(cell.strip()) in (Kind.DATE, Kind.NUMBER))
        return typed, len(rows)

    best = max(_SEPARATORS, key=merit)
    return best if merit(best)[1] else ","
