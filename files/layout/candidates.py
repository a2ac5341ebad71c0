"""Narrowing down the columns that could play a role, and asking the user when that fails."""

from collections.abc import Sequence

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind
from cashcast.files.layout import vocabulary
from cashcast.files.layout.table import Column, Table

_MOST_LISTED = 20  # columns; a longer list buries the question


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
