"""Column types that behave alike in every database. Migrations use them, so what they create must never change."""

from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.dialects import mysql
from sqlalchemy.types import TypeDecorator, TypeEngine


class ExactText(TypeDecorator[str]):
    """Text that compares byte for byte, so that `atm`, `ATM` and `atm ` stay three names."""

    impl = sa.String
    cache_ok = True

    def __init__(self, length: int | None = None) -> None:
        super().__init__(length)
        self.length = length

    def load_dialect_impl(self, dialect: sa.Dialect) -> TypeEngine[Any]:
        if dialect.name == "mysql":
            collation = "utf8mb4_nopad_bin" if getattr(dialect, "is_mariadb", False) else "utf8mb4_0900_bin"
            return sa.String(self.length, collation) if self.length else mysql.MEDIUMTEXT(collation=collation)
        return sa.Text(collation="C" if dialect.name == "postgresql" else None)


class Instant(TypeDecorator[datetime]):
    """A time in UTC."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> TypeEngine[Any]:
        return mysql.DATETIME(fsp=6) if dialect.name == "mysql" else sa.DateTime(timezone=True)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


BYTES = sa.LargeBinary().with_variant(mysql.MEDIUMBLOB(), "mysql")

TYPES: dict[str, TypeEngine[Any]] = {  # by their names in `results.COLUMNS`
    "text": ExactText(),
    "date": sa.Date(),
    "float": sa.Double(),
    "int": sa.BigInteger(),
    "bool": sa.Boolean(),
    "bytes": BYTES,
}

ROW_ID = "row_id"
_CACHED_IDS = 10_000  # a writer takes this many from PostgreSQL's sequence at once, not one for each row

_ARROW_TYPES = {
    ExactText: pa.string(),
    sa.Unicode: pa.string(),
    sa.Date: pa.date32(),
    sa.Double: pa.float64(),
    sa.Integer: pa.int32(),
    sa.BigInteger: pa.int64(),
    sa.Boolean: pa.bool_(),
    sa.LargeBinary: pa.binary(),
}


def row_id() -> sa.Column[int]:
    """The key of a result table, which the database numbers. A natural one would hold a path: too long for MariaDB."""
    kind = sa.BigInteger().with_variant(sa.Integer(), "sqlite")  # INTEGER names the number that a row has anyway
    return sa.Column(ROW_ID, kind, sa.Identity(cache=_CACHED_IDS), primary_key=True)


def arrow_schema(table: sa.Table) -> pa.Schema:
    """The columns that a writer supplies."""
    return pa.schema([(column.name, _ARROW_TYPES[type(column.type)]) for column in table.c if column.name != ROW_ID])
