"""Changes to the stored hierarchy."""

from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.frames import shown
from cashcast.history import NO_PARENT
from cashcast.limits import MAX_NAME_LENGTH
from cashcast.notices import Notice
from cashcast.settings.columns import check_levels
from cashcast.sql import schema
from cashcast.sql.columns import arrow_schema
from cashcast.sql.dialects.base import Dialect
from cashcast.sql.history import stored_parents

_MOST_NAMED = 10  # a reorganisation moves thousands


class HierarchyUpdate:
    """Levels that are given replace the stored ones. A name that is given moves its series; a blank claims nothing."""

    def __init__(self, connection: sa.Connection, stored_levels: Sequence[str], levels: Sequence[str]) -> None:
        check_levels(levels)
        check_names(levels)
        self._connection = connection
        self._stored_levels = tuple(stored_levels)
        self._given_levels = tuple(levels)
        self.levels = self._given_levels or self._stored_levels
        self._parents = stored_parents(connection)
        self._changed: dict[tuple[str, str], str] = {}
        self._replaced: list[tuple[str, str]] = []
        self.moved: dict[str, str] = {}  # to the path that it had

    def place(self, series: str, path: Sequence[str | None]) -> None:
        parents = self._parents[series]
        before = self._path(series)
        for level, name in zip(self._given_levels, path, strict=True):
            if name is None or name == parents.get(level):
                continue
            if level in parents:
                self._replaced.append((series, level))
                self.moved.setdefault(series, before)
            parents[level] = self._changed[series, level] = name

    def write(self, dialect: Dialect) -> None:
        check_names({name for key, value in self._changed.items() for name in (*key, value)})
        table = schema.hierarchy
        if self._replaced:
            old = table.delete().where(table.c.series_id == sa.bindparam("id"), table.c.level == sa.bindparam("at"))
            self._connection.execute(old, [{"id": series, "at": level} for series, level in self._replaced])
        rows = [{"series_id": series, "level": level, "name": name} for (series, level), name in self._changed.items()]
        dialect.insert(self._connection, table, pa.Table.from_pylist(rows, arrow_schema(table)))
        self._connection.execute(schema.history.update().values(levels=list(self.levels)))

    def notices(self, untold: Iterable[str]) -> Iterator[Notice]:
        """`untold` are the series whose lack of a parent, if they lack one, the user has not heard of."""
        if self._stored_levels and self.levels != self._stored_levels:
            old, new = ", ".join(self._stored_levels), ", ".join(self.levels)
            yield Notice("hierarchy", f"The levels are now {new}; they were {old}.")
        for series in sorted(self.moved)[:_MOST_NAMED]:
            message = f"Series {series!r} has moved from {self.moved[series]!r} to {self._path(series)!r}."
            yield Notice("hierarchy", message, series)
        if len(self.moved) > _MOST_NAMED:
            yield Notice("hierarchy", f"{len(self.moved) - _MOST_NAMED:,} more series have moved.")
        orphans = [series for series in untold if not self._parents[series].keys() >= set(self.levels)]
        if orphans:
            message = f"{len(orphans):,} series with no parent put under {NO_PARENT}, such as {min(orphans)!r}."
            yield Notice("hierarchy", message)

    def _path(self, series: str) -> str:
        return "/".join(self._parents[series].get(level, NO_PARENT) for level in self.levels)


def check_names(names: Iterable[str]) -> None:
    for name in names:
        if len(name) > MAX_NAME_LENGTH or "\0" in name:
            raise InputError(
                f"The name {shown(name)} is over the limit of {MAX_NAME_LENGTH} characters, or holds a NUL. Change it."
            )
