"""What a database must provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import pyarrow as pa
from sqlalchemy import URL, Connection, Engine, Table

from cashcast.sql.cancelling import Cancel

MOST_PARAMETERS = 30_000  # in one statement; SQLite's limit is the lowest
SEPARATOR = "\x1f"  # ASCII's unit separator, between the cells of a packed column

Fault = Literal[
    "transient",
    "read_only",  # a write was refused, which passes if a failover was the cause
    "refused",  # the address or the user's rights are at fault
    "other",
]
Kind = Literal[
    "date",  # a date, or a time with no zone
    "instant",  # a time that the server shows in the session's zone
    "number",
    "inexact",  # a number whose plain text has too few digits, or a currency sign
    "key",  # text that the store keeps, which compares byte for byte
    "other",
]


@dataclass(frozen=True)
class Field:
    """A column that is to be read. `sql` is its quoted name."""

    sql: str
    kind: Kind


class Backend(ABC):
    """What it takes to hold a transaction."""

    @abstractmethod
    def engine(self, url: URL, schema: str | None, write: bool) -> Engine:
        """An engine that pools nothing."""

    @abstractmethod
    def begin(self, connection: Connection, schema: str | None, write: bool) -> None:
        """Start a transaction."""

    @abstractmethod
    def diagnose(self, error: BaseException) -> tuple[Fault, str]:
        """A driver's error and its message."""

    @abstractmethod
    def canceller(self, connection: Connection) -> Cancel:
        """A function, for any thread, that stops the statement which the connection is running."""


class Dialect(Backend):
    """A database that can be the store. In its transactions, unqualified names are the schema's.

    SQL given or returned as text is for the driver: where its placeholder is %s, a % is doubled.
    """

    placeholder: ClassVar[str] = "%s"
    insert_if_absent: ClassVar[str] = "INSERT INTO {} ON CONFLICT DO NOTHING"
    drop_temporary: ClassVar[str] = "DROP TABLE {}"
    views_need_their_maker: ClassVar[bool] = False
    kinds: ClassVar[Mapping[object, Kind]] = {}  # by the driver's type code

    @abstractmethod
    def lock_schema(self, connection: Connection) -> None:
        """Wait for, and then keep out, any other connection that would create or migrate a store."""

    @abstractmethod
    def insert(self, connection: Connection, table: Table, rows: pa.Table) -> None:
        """Add rows by the fastest path. Their columns are among those of `columns.arrow_schema(table)`."""

    @abstractmethod
    def label(self, field: Field) -> str:
        """An id or a level's value, in a form that a comparison with the column will find again."""

    @abstractmethod
    def grouping(self, field: Field) -> str:
        """Terms that keep apart what differs in case, accents or trailing spaces. The first equals `label`."""

    @abstractmethod
    def pack_dates(self, field: Field, zoned: bool) -> str:
        """An aggregate that joins cells as text with SEPARATOR. If `zoned`, an instant carries its offset."""

    @abstractmethod
    def pack_values(self, field: Field) -> str:
        """The same for numbers, with every digit. In both, a null is empty text."""

    @abstractmethod
    def text(self, field: Field) -> str:
        """A cell as text."""

    def overwrite(self, table: str, key: str, columns: Iterable[str]) -> str:
        """The end of an INSERT that replaces these columns where the key is taken."""
        return f"ON CONFLICT ({key}) DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in columns)}"

    def analyze(self, connection: Connection, table: Table) -> None:
        """Tell the planner that a table has grown, if it would not notice in time."""


def quote(connection: Connection, name: str) -> str:
    return connection.dialect.identifier_preparer.quote_identifier(name)


def into(connection: Connection, table: Table, columns: Iterable[str]) -> str:
    return f"{quote(connection, table.name)} ({', '.join(quote(connection, name) for name in columns)})"
