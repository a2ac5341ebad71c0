"""Finding the user's table, view or query, and its columns."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from cashcast.errors import InputError, unknown
from cashcast.sql.dialects.base import Dialect, Field, quote

_QUOTES = '"`[]'
_TERMINATOR = re.compile(r";(?:\s|;|--[^\n']*|/\*[^*']*\*/)*\Z")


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
    if not (schema and _match(name, relation_names(connection, schema))):
        schema = None
        if "." in written and not _match(written, relation_names(connection)):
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
    query = _TERMINATOR.sub("", query)
    if dialect.placeholder == "%s":
        query = query.replace("%", "%%")
    return Relation(f"(\n{query}\n) AS source")


def find_fields(connection: sa.Connection, dialect: Dialect, relation: Relation, *written: str) -> list[Field]:
    with connection.exec_driver_sql(f"SELECT * FROM {relation.sql} LIMIT 0") as result:
        described = [(column[0], column[1]) for column in result.cursor.description]
    names = [name for name, _ in described]
    fields = []
    for each in written:
        try:
            name = _find("column", each, names)
        except InputError as error:
            raise InputError(f"{error} Name the columns with --id, --date, --value and --levels.") from None
        if names.count(name) > 1:
            raise InputError(f"The source has {names.count(name)} columns called {name!r}. Select it once.")
        fields.append(Field(quote(connection, name), dialect.kinds.get(dict(described)[name], "other")))
    return fields


def _match(written: str, names: Collection[str]) -> str | None:
    """The name as written; or the only one that differs from it just in case, or in being quoted."""
    for name in (written, written.strip(_QUOTES)):
        if name in names:
            return name
    alike = {name for name in names if name.casefold() == written.strip(_QUOTES).casefold()}
    return alike.pop() if len(alike) == 1 else None


def _find(kind: str, written: str, names: Collection[str]) -> str:
    if (name := _match(written, names)) is None:
        raise unknown(kind, written, names)
    return name
