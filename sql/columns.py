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

_ARROW_TYPES = {
    ExactText: pa.string(),
    sa.Date: pa.date32(),
    sa.Double: pa.float64(),
    sa.Integer: pa.int32(),
    sa.BigInteger: pa.int64(),
    sa.Boolean: pa.bool_(),
    sa.LargeBinary: pa.binary(),
}


def arrow_schema(table: sa.Table) -> pa.Schema:
    return pa.schema([(column.name, _ARROW_TYPES[type(column.type)]) for column in table.c])
