"""Narrowing down the columns that could play a role, and asking the user when that fails."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind
from cashcast.files.layout import vocabulary
from cashcast.files.layout.table import Column, Table

_MOST_LISTED = 20  # columns; a longer list buries the question
_NEARLY_ALL = 0.9  # of a column's cells, which leaves room for a totals row and a mistake, to be reported later


def ask(table: Table, cause: str, flags: str, among: Sequence[Column] = ()) -> InputError:
    def listed(columns: Sequence[Column]) -> str:
        names = [repr(column.name) for column in columns if column.header or column.kind is not Kind.EMPTY]
        return ", ".join(names[:_MOST_LISTED]) + (", …" if len(names) > _MOST_LISTED else "")

    choice = f": it could be {listed(among)}" if among else ""
    others = ", ".join(flag for flag in ("--id", "--date", "--value") if flag not in flags)
    return InputError(f"{cause}{choice}. Name it with {flags} (see also {others}). Columns: {listed(table.columns)}.")


def sole(columns: Sequence[Column]) -> Column | None:
    return columns[0] if len(columns) == 1 else None


def without(columns: Sequence[Column], *taken: Column | None) -> list[Column]:
    positions = {column.position for column in taken if column}
    return [column for column in columns if column.position not in positions]


def called(columns: Sequence[Column], *words: str) -> list[Column]:
    return [column for column in columns if tuple(vocabulary.words(column.header)) == words]


def nearly_all(cells: Iterable[str], test: Callable[[str], object]) -> bool:
    """Whether the filled cells pass, but for a few or one."""
    counts = Counter(re.sub(r"\.0+$", "", cell) for cell in cells if cell)
    passed = sum(count for cell, count in counts.items() if test(cell))
    return passed > 0 and passed >= min(_NEARLY_ALL * counts.total(), max(counts.total() - 1, 2))
