"""PostgreSQL, through psycopg."""

import struct
from collections.abc import Mapping
from typing import Any, ClassVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from sqlalchemy import URL, Connection, Engine, NullPool, Table, create_engine, func, select

from cashcast.sql.cancelling import Cancel
from cashcast.sql.dialects.base import SEPARATOR, Dialect, Fault, Field, Kind, into, quote

_SCHEMA_LOCK = int.from_bytes(b"cashcast")
_OPTIONS = {"connect_timeout": "20", "keepalives_idle": "60", "application_name": "cashcast"}
_SETTINGS = (
    "SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3; "  # dates and floats are read as text
    "SET LOCAL jit = off; SET LOCAL cursor_tuple_fraction = 1; "  # plans are simple, and cursors are read to the end
    "SET LOCAL lock_timeout = '10min'"  # nobody would notice a run that waits for ever
)

# SQLSTATE prefixes: lost connection, deadlock or serialization, too many connections, lock timeout,
# statement timeout, shutdown.
_TRANSIENT = ("08", "40", "53300", "55P03", "57014", "57P")
_READ_ONLY = "25006"
_REFUSED = ("28", "3D", "3F", "42501")
# libpq gives no SQLSTATE for a failure to connect.
_REFUSED_WORDS = ("authentication failed", "does not exist", "no password", "pg_hba.conf", "denied", "invalid")

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = struct.pack(">h", -1)
_COPY_NULL = struct.pack(">i", -1)
_COPY_ROWS = 50_000  # some megabytes, encoded while the server stores the last
_EPOCH_DAY = 10_957  # PostgreSQL counts days from 2000-01-01


class Postgres(Dialect):
    kinds: ClassVar[Mapping[object, Kind]] = {
        **dict.fromkeys((1082, 1114), "date"),  # date, timestamp
        1184: "instant",  # timestamptz
        **dict.fromkeys((20, 21, 23, 700, 701, 1700), "number"),  # the integers, the floats, numeric
        790: "inexact",  # money
    }

    def engine(self, url: URL, schema: str | None, write: bool) -> Engine:
        url = url.update_query_dict({**_OPTIONS, **url.query, "client_encoding": "utf8"})
        return create_engine(url, poolclass=NullPool, connect_args={"prepare_threshold": None}, use_native_hstore=False)

    def begin(self, connection: Connection, schema: str | None, write: bool) -> None:
        mode = "READ COMMITTED" if write else "REPEATABLE READ READ ONLY"
        path = f"; SET LOCAL search_path = {quote(connection, schema)}" if schema else ""
        connection.exec_driver_sql(f"SET TRANSACTION ISOLATION LEVEL {mode}; {_SETTINGS}{path}")

    def diagnose(self, error: BaseException) -> tuple[Fault, str]:
        import psycopg

        if not isinstance(error, psycopg.Error):
            return "other", str(error)
        message = error.diag.message_primary or str(error).partition("\n")[0]
        if error.sqlstate == _READ_ONLY:
            return "read_only", message
        if state := error.sqlstate:
            fault: Fault = "transient" if state.startswith(_TRANSIENT) else "other"
            return "refused" if state.startswith(_REFUSED) else fault, message
        if any(words in message for words in _REFUSED_WORDS) and "connection" in str(error):
            return "refused", message
        return "transient" if isinstance(error, psycopg.OperationalError) else "other", message

    def canceller(self, connection: Connection) -> Cancel:
        driver: Any = connection.connection.dbapi_connection
        return cast(Cancel, driver.pgconn.get_cancel().cancel)  # which still works once the connection is closed

    def lock_schema(self, connection: Connection) -> None:
        connection.execute(select(func.pg_advisory_xact_lock(_SCHEMA_LOCK)))

    def insert(self, connection: Connection, table: Table, rows: pa.Table) -> None:
        statement = f"COPY {into(connection, table, rows.column_names)} FROM STDIN (FORMAT binary)"
        cursor: Any = connection.connection.cursor()
        with cursor, cursor.copy(statement) as copy:
            copy.write(_COPY_HEADER)
            for batch in rows.to_batches(_COPY_ROWS):
                fields = [pc.fill_null(_encoded(column), _COPY_NULL) for column in batch.columns]
                tuples = pc.binary_join_element_wise(struct.pack(">h", len(fields)), *fields, b"")
                copy.write(memoryview(tuples.buffers()[2])[: pc.sum(pc.binary_length(tuples)).as_py()].cast("B"))
            copy.write(_COPY_TRAILER)

    def label(self, field: Field) -> str:
        return field.sql if field.kind in ("number", "key") else self.text(field)

    def grouping(self, field: Field) -> str:
        return self.label(field)

    def pack_dates(self, field: Field, zoned: bool) -> str:
        return _pack(f"{field.sql}::timestamp" if field.kind == "instant" and not zoned else field.sql)

    def pack_values(self, field: Field) -> str:
        return _pack(f"{field.sql}::numeric" if field.kind == "inexact" else field.sql)

    def text(self, field: Field) -> str:
        return f'{field.sql}::text COLLATE "C"'

    def analyze(self, connection: Connection, table: Table) -> None:
        connection.exec_driver_sql(f"ANALYZE {quote(connection, table.name)}")


def _pack(cell: str) -> str:
    return f"array_to_string(array_agg({cell}), '{SEPARATOR}', '')"


def _encoded(column: pa.Array) -> pa.Array:
    """Each cell as binary COPY has it: its length, then its bytes, big-endian. A null stays null."""
    if pa.types.is_string(column.type) or pa.types.is_binary(column.type):
        lengths = pc.fill_null(pc.binary_length(column), 0).to_numpy().astype(">i4")
        return pc.binary_join_element_wise(_as_bytes(lengths), column.cast(pa.binary()), b"")
    numbers = column.cast(pa.int32()) if pa.types.is_date(column.type) else column
    values = pc.fill_null(numbers, pa.scalar(0).cast(numbers.type)).to_numpy(zero_copy_only=False)
    cells = np.empty(len(values), [("length", ">i4"), ("value", values.dtype.newbyteorder(">"))])
    cells["length"] = values.itemsize
    cells["value"] = values - _EPOCH_DAY if pa.types.is_date(column.type) else values
    return pc.if_else(column.is_valid(), _as_bytes(cells), None) if column.null_count else _as_bytes(cells)


def _as_bytes(cells: NDArray[Any]) -> pa.Array:
    buffer = pa.py_buffer(cells.view(np.uint8))
    return pa.Array.from_buffers(pa.binary(cells.itemsize), len(cells), [None, buffer]).cast(pa.binary())
