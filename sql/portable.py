"""Reading from any database, with nothing but SQLAlchemy Core: row by row, and packed here."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, OperationalError, SQLAlchemyError

from cashcast.errors import unknown
from cashcast.labels import as_text
from cashcast.settings.columns import HistoryColumns
from cashcast.sql.dialects.base import SEPARATOR
from cashcast.sql.packed import Packed
from cashcast.sql.relations import SourceColumns, find_columns, match
from cashcast.sql.statements import check_single, without_terminator

_ROWS_A_FETCH = 50_000  # some megabytes as Python objects
_MOST_LISTED = 1000  # values in an IN list; Oracle's limit is the lowest
_ORACLE_ZONED = re.compile("TIMESTAMP_L?TZ")  # its drivers give these types without their zone


@dataclass(frozen=True)
class PortableReader:
    """A `layout.Reader`. If `in_utc`, the dates are Oracle's times with a zone, and it is asked for them in UTC."""

    relation: sa.FromClause
    columns: SourceColumns
    in_utc: bool = False

    @classmethod
    def find(cls, connection: sa.Connection, table: str | None, query: str | None, written: HistoryColumns) -> Self:
        relation = portable_table(connection, table) if table else portable_query(query or "")
        with connection.execute(no_rows(relation)) as result:
            names = list(result.keys())
            types = [str(column[1]) for column in result.cursor.description]
        columns = find_columns(names, written)
        loses_zone = _ORACLE_ZONED.search(types[names.index(columns.date)]) and connection.dialect.name == "oracle"
        return cls(relation, columns, in_utc=bool(loses_zone and written.timezone))

    def read(self, connection: sa.Connection, keys: Sequence[object] | None, until: date | None) -> Iterator[Packed]:
        """Every row, whatever `until` is: no way of comparing a date holds for every database and type of column."""
        wanted = None if keys is None else set(map(as_text, keys))  # the collation may match more than was asked for
        for query in self.queries(keys):
            with connection.execute(query.execution_options(yield_per=_ROWS_A_FETCH)) as result:
                for rows in result.partitions(_ROWS_A_FETCH):
                    yield from (each for each in self._packed(rows) if wanted is None or each.id in wanted)

    def present(self, connection: sa.Connection, keys: Sequence[object]) -> list[object]:
        return [each.key for each in self.read(connection, keys, None)]

    def queries(self, keys: Sequence[object] | None) -> Iterator[sa.Select[Any]]:
        """In the order of the ids, so that a fetch holds many rows of a few series."""
        names = self.columns
        key: sa.ColumnClause[Any] = sa.column(names.id)
        day = sa.func.sys_extract_utc(sa.column(names.date)) if self.in_utc else sa.column(names.date)
        cells: list[sa.ColumnElement[Any]] = [*map(sa.column, names.labels), day, *map(sa.column, names.numbers)]
        query = sa.select(key, *cells).select_from(self.relation).order_by(key)
        if keys is None:
            yield query
            return
        known = [each for each in keys if each is not None]
        if len(known) < len(keys):
            yield query.where(key.is_(None))
        for start in range(0, len(known), _MOST_LISTED):
            yield query.where(key.in_(known[start : start + _MOST_LISTED]))

    def _packed(self, rows: Sequence[Sequence[Any]]) -> Iterator[Packed]:
        labels = 1 + len(self.columns.labels)
        groups = defaultdict(list)
        for row in map(tuple, rows):
            groups[row[:labels]].append(row)
        for (key, *path), own in groups.items():
            days, *cells = list(zip(*own, strict=True))[labels:]
            dates, numbers = _joined(days, "Z" if self.in_utc else ""), map(_joined, cells)
            yield Packed(as_text(key), tuple(map(as_text, path)), len(own), dates, tuple(numbers), key)


def _joined(cells: Sequence[object], suffix: str = "") -> str:
    return SEPARATOR.join(["" if cell is None else str(cell) + suffix for cell in cells])


def everything(relation: sa.FromClause) -> sa.Select[Any]:
    return sa.select(sa.literal_column("*")).select_from(relation)


def no_rows(relation: sa.FromClause) -> sa.Select[Any]:
    """Its result names the columns. SQLAlchemy's own `false` is a bare 0 in Oracle, which older versions refuse."""
    return everything(relation).where(sa.text("0 = 1"))


def portable_table(connection: sa.Connection, written: str) -> sa.FromClause:
    """`table`, or with its schema before it. A name that the catalogue lacks is tried too, as it may be a synonym."""
    schema, _, name = written.rpartition(".")
    listed: list[str] = []
    with suppress(SQLAlchemyError, NotImplementedError):
        inspector = sa.inspect(connection)
        schema = (match(schema, inspector.get_schema_names()) or schema) if schema else ""
        listed = inspector.get_table_names(schema or None) + inspector.get_view_names(schema or None)
    connection.rollback()
    found = match(name, listed)
    table = sa.table(found or name, schema=schema or None)
    if listed and not found:
        try:
            connection.execute(no_rows(table)).close()
        except OperationalError:
            raise
        except DBAPIError:
            raise unknown("table", name, listed) from None
    return table


def portable_query(query: str) -> sa.FromClause:
    query = without_terminator(query)
    check_single(query)
    escaped = query.replace(":", "\\:")  # or SQLAlchemy would take it for a parameter
    return sa.text(f"\n{escaped}\n").columns().subquery("source")
