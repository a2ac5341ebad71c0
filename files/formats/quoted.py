"""Whole lines in quotes, as a spreadsheet saves a CSV file that it opened in one column."""

import io
import re
from collections.abc import Sequence

from cashcast.files.cells.kinds import Kind, kind_of

# The spreadsheet may add empty cells after the line, and leaves alone a line that needs no quotes.
_QUOTED_LINE = re.compile(r'^\ufeff?"([^"\n]*(?:""[^"\n]*)*)"[;,\t]*$', re.MULTILINE)


def are_quoted(lines: Sequence[str]) -> bool:
    """Whether the first `lines` of a file have rows within their quotes. One such line alone may be a title."""
    cells = [found[1] for line in lines if (found := _QUOTED_LINE.match(line))]
    return sum(map(_is_row, cells)) >= (2 if len(lines) > 2 else 1)


def _is_row(text: str) -> bool:
    parts = [part.strip('" ') for part in re.split(r"[;,\t|]", text)]
    return kind_of(text) is Kind.TEXT and Kind.NUMBER in map(kind_of, parts[1:])


class Unquoted(io.TextIOWrapper):
    """The text without the quotes around its lines. A read goes on to the end of its line."""

    def read(self, size: int | None = -1, /) -> str:
        return _unquoted(super().read(size) + super().readline())

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        return _unquoted(super().readline(size))


def _unquoted(text: str) -> str:
    return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
