"""SQLite, through the standard library's driver."""

import os
import sqlite3
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from sqlalchemy import URL, Connection, Engine, NullPool, Table, create_engine

from cashcast.sql.cancelling import Cancel
from cashcast.sql.dialects.base import SEPARATOR, Dialect, Fault, Field, into

_BUSY_SECONDS = 60  # writers take turns, and an ingest's turn is long
_CACHE_KIB = 65_536  # holds the pages that one chunk's results touch
_ROWS_A_STATEMENT = 1000  # the driver gives up the GIL once a statement; 32 columns of these fit SQLite's limit
_TRANSIENT = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)
_REFUSED = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM)


class SQLite(Dialect):
    placeholder = "?"

    def engine(self, url: URL, schema: str | None, write: bool) -> Engine:
        return create_engine(url, creator=partial(_connect, Path(url.database or "")), poolclass=NullPool)

    def begin(self, connection: Connection, schema: str | None, write: bool) -> None:
        if not write:
            connection.exec_driver_sql("PRAGMA query_only = ON")
        elif connection.exec_driver_sql("PRAGMA page_count").scalar() == 0:
            # Readers then never wait for a load. A file that already holds something keeps its owner's choice.
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        connection.exec_driver_sql(f"PRAGMA cache_size = -{_CACHE_KIB}")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")

    def diagnose(self, error: BaseException) -> tuple[Fault, str]:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        return "transient" if code in _TRANSIENT else "refused" if code in _REFUSED else "other", str(error)

    def canceller(self, connection: Connection) -> Cancel:
        return cast(sqlite3.Connection, connection.connection.dbapi_connection).interrupt

    def lock_schema(self, connection: Connection) -> None:
        """A writer already has the whole file."""

    def insert(self, connection: Connection, table: Table, rows: pa.Table) -> None:
        target = into(connection, table, rows.column_names)
        row = f"({','.join('?' * rows.num_columns)})"
        for batch in rows.to_batches(100 * _ROWS_A_STATEMENT):
            cells = np.column_stack([_objects(column) for column in batch.columns])
            for start in range(0, len(cells), _ROWS_A_STATEMENT):
                some = cells[start : start + _ROWS_A_STATEMENT]
                statement = f"INSERT INTO {target} VALUES {','.join([row] * len(some))}"
                connection.exec_driver_sql(statement, tuple(some.ravel().tolist()))

    def label(self, field: Field) -> str:
        return field.sql

    def grouping(self, field: Field) -> str:
        return f"{field.sql} COLLATE BINARY"

    def pack_dates(self, field: Field, zoned: bool) -> str:
        return f"group_concat(ifnull({field.sql}, ''), '{SEPARATOR}')"

    def pack_values(self, field: Field) -> str:
        """SQLite's own text for a real has 15 digits. Whole numbers are much the quickest to print."""
        cell, whole = field.sql, f"CAST({field.sql} AS INTEGER)"
        return (
            f"group_concat(CASE WHEN {cell} = {whole} THEN {whole} "
            f"WHEN typeof({cell}) = 'real' THEN printf('%!.17g', {cell}) ELSE ifnull({cell}, '') END, '{SEPARATOR}')"
        )

    def text(self, field: Field) -> str:
        return field.sql


def _connect(path: Path) -> sqlite3.Connection:
    """Never creates the file. In a read-only folder SQLite cannot make the index of a write-ahead log."""
    frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists() and _has_log(path)
    uri = f"{path.as_uri()}?{'immutable=1' if frozen else 'mode=rw'}"
    return sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False)


def _has_log(path: Path) -> bool:
    """Whether the file is in write-ahead mode, which is what stops SQLite from reading it."""
    connection = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=_BUSY_SECONDS)
    try:
        connection.execute("PRAGMA schema_version")
    except sqlite3.OperationalError as error:
        return error.sqlite_errorcode & 0xFF in _REFUSED
    finally:
        connection.close()
    return False


def _objects(column: pa.Array) -> NDArray[Any]:
    """Python objects to bind. SQLite stores NaN as null, and a date as its ISO text."""
    if pa.types.is_floating(column.type):
        return np.asarray(column.to_numpy(zero_copy_only=False), dtype=object)
    coded = column.dictionary_encode(null_encoding="encode")
    distinct = coded.dictionary.cast(pa.string()) if pa.types.is_date(column.type) else coded.dictionary
    cells: NDArray[Any] = np.array(distinct.to_pylist(), dtype=object)[coded.indices.to_numpy()]
    return cells
