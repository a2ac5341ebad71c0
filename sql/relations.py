"""Finding the user's table, view or query, and its columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from cashcast.errors import InputError, unknown
from cashcast.settings.columns import HistoryColumns
from cashcast.sql.dialects.base import Dialect, Field, quote
from cashcast.sql.layout import PackedReader
from cashcast.sql.packed import number_columns
from cashcast.sql.statements import without_terminator

_QUOTES = '"`[]'


@dataclass(frozen=True)
class Relation:
    """`sql` can follow FROM. `indexed` holds the columns by which it can be searched without a scan."""

    sql: str
    is_table: bool = False
    indexed: frozenset[str] = frozenset()


def relation_names(connection: sa.Connection, schema: str | None = None) -> list[str]:
    inspector = sa.inspect(connection)
    names = inspector.get_table_names(schema) + inspector.get_view_names(schema)
    if connection.dialect.name == "postgresql":
        names += inspector.get_materialized_view_names(schema)
        names += inspector.get_foreign_table_names(schema)  # type: ignore[attr-defined]
    return sorted(names)


def find_table(connection: sa.Connection, written: str, schema: str | None = None) -> Relation:
    """`table` or `schema.table`. An unqualified name is sought in `schema` before the connection's own."""
    inspector = sa.inspect(connection)
    name = written
    if not (schema and match(name, relation_names(connection, schema))):
        schema = None
        if "." in written and not match(written, relation_names(connection)):
            prefix, _, name = written.partition(".")
            schema = _find("schema", prefix, inspector.get_schema_names())
    name = _find("table", name, relation_names(connection, schema))
    sql = ".".join(quote(connection, part) for part in (schema, name) if part)
    if name not in inspector.get_table_names(schema):
        return Relation(sql)
    keys = [inspector.get_pk_constraint(name, schema)["constrained_columns"]]
    keys += [
        index["column_names"]  # type: ignore[misc]
        for index in inspector.get_indexes(name, schema, include_auto_indexes=True)
    ]
    return Relation(sql, True, frozenset(quote(connection, key[0]) for key in keys if key and key[0]))


def subquery(dialect: Dialect, query: str) -> Relation:
    query = without_terminator(query)
    if dialect.placeholder == "%s":
        query = query.replace("%", "%%")
    return Relation(f"(\n{query}\n) AS source")


@dataclass(frozen=True)
class SourceColumns:
    """A source's columns as the database spells them, in the order in which a `Reader` packs them.

    labels  the id's columns after its first, and then the levels
    """

    id: str
    labels: tuple[str, ...]
    date: str
    numbers: tuple[str, ...]
    unused: tuple[str, ...] = ()


def find_reader(
    connection: sa.Connection, dialect: Dialect, relation: Relation, written: HistoryColumns
) -> tuple[PackedReader, SourceColumns]:
    with connection.exec_driver_sql(f"SELECT * FROM {relation.sql} LIMIT 0", (), {"stream_results": True}) as result:
        described = [(column[0], column[1]) for column in result.cursor.description]
    found = find_columns([name for name, _ in described], written)

    def field(name: str) -> Field:
        return Field(quote(connection, name), dialect.kinds.get(dict(described)[name], "other"))

    reader = PackedReader(
        dialect,
        relation.sql,
        id=field(found.id),
        day=field(found.date),
        numbers=tuple(map(field, found.numbers)),
        levels=tuple(map(field, found.labels)),
        zoned=written.timezone is not None,
    )
    return reader, found


def find_columns(names: Sequence[str], written: HistoryColumns) -> SourceColumns:
    """Those of a relation's `names` that the user has `written`."""

    def find(field: str, each: str) -> str:
        try:
            name = _find("column", each, names)
        except InputError as error:
            raise InputError(f"{error} Name it with --{field}.") from None
        if names.count(name) > 1:
            raise InputError(f"The source has {names.count(name)} columns called {name!r}. Select it once.")
        return name

    first, *others = ids = [find("id", name) for name in written.id_columns(lambda name: match(name, names))]
    found = written.renamed(find)
    found.check_distinct(ids)
    used = {*ids, *(name for _, name in found.named())}
    unused = tuple(name for name in names if name not in used)
    return SourceColumns(first, (*others, *found.levels), found.date or "date", tuple(number_columns(found)), unused)


def match(written: str, names: Collection[str]) -> str | None:
    """The one of `names` that is as written; or the only one that differs from it just in case, or in being quoted.

    It is never the user's own text, since SQLAlchemy marks the names that Oracle and Snowflake need in quotes.
    """
    bare = written.strip(_QUOTES)
    exact = [name for spelling in (written, bare) for name in names if name == spelling]
    alike = {name for name in names if name.casefold() == bare.casefold()}
    return exact[0] if exact else alike.pop() if len(alike) == 1 else None


def _find(kind: str, written: str, names: Collection[str]) -> str:
    if (name := match(written, names)) is None:
        raise unknown(kind, written, names)
    return name
