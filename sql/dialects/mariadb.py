"""MariaDB, through PyMySQL."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import URL, Connection, Engine, NullPool, Table, create_engine, func, select

from cashcast.sql.cancelling import Cancel
from cashcast.sql.dialects.base import SEPARATOR, Dialect, Fault, Field, Kind, into
from cashcast.sql.errors import TransientError

_LOCK_SECONDS = 600  # for another process to migrate a large store; the step is then tried again
_MULTI_STATEMENTS = 1 << 16  # the protocol's flag, which would let a source's query hold several
_CELL_WIDTH = 80  # holds any date, double or decimal
_STATEMENT_BYTES = 500_000  # well under any server's max_allowed_packet
_PACKED_BYTES = 2**30  # the most that MariaDB allows
_SLOW_READER_SECONDS = 3600  # an export may take its time over each batch

_TRANSIENT = {
    *(1040, 1203),  # too many connections
    *(1053, 1927),  # shutting down, or killed
    *(1158, 1159, 1160, 1161, 2002, 2003, 2006, 2013),  # out of reach, or lost
    *(1205, 1213),  # lock timeout, deadlock
    *(1317, 1969, 3024),  # the statement was interrupted, or timed out
}
_READ_ONLY = {1290, 1792, 1836}
_REFUSED = {1044, 1045, 1046, 1049, 1102, 1130, 1142, 1143, 1698}  # no such database, or no right to it


class MariaDB(Dialect):
    insert_if_absent = "INSERT IGNORE INTO {}"
    drop_temporary = "DROP TEMPORARY TABLE {}"  # without the word it would commit
    views_need_their_maker = True
    kinds: ClassVar[Mapping[object, Kind]] = {
        **dict.fromkeys((10, 12, 14), "date"),  # DATE, DATETIME
        7: "instant",  # TIMESTAMP
        **dict.fromkeys((0, 1, 2, 3, 5, 8, 9, 246), "number"),  # the integers, DOUBLE, DECIMAL
        4: "inexact",  # FLOAT
    }

    def engine(self, url: URL, schema: str | None, write: bool) -> Engine:
        url = url.set(database=schema or url.database).update_query_dict({"charset": "utf8mb4"})
        if flags := url.normalized_query.get("client_flag"):
            url = url.update_query_dict({"client_flag": str(int(flags[0]) & ~_MULTI_STATEMENTS)})
        return create_engine(url, poolclass=NullPool)

    def begin(self, connection: Connection, schema: str | None, write: bool) -> None:
        if write:
            # Too long a text is then an error, not cut short; and writers lock no gaps between rows.
            connection.exec_driver_sql("SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'")
            connection.exec_driver_sql("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED")
        else:
            connection.exec_driver_sql(
                f"SET SESSION group_concat_max_len = {_PACKED_BYTES}, net_write_timeout = {_SLOW_READER_SECONDS}"
            )
            connection.exec_driver_sql("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        connection.exec_driver_sql("START TRANSACTION")

    def diagnose(self, error: BaseException) -> tuple[Fault, str]:
        code, message = error.args if len(error.args) == 2 else (None, str(error))
        if code == 0:  # the driver has already given up the connection
            return "transient", "the connection was lost"
        if code in _READ_ONLY:
            return "read_only", str(message)
        return "transient" if code in _TRANSIENT else "refused" if code in _REFUSED else "other", str(message)

    def canceller(self, connection: Connection) -> Cancel:
        driver: Any = connection.connection.dbapi_connection
        engine, statement = connection.engine, f"KILL QUERY {driver.thread_id()}"

        def cancel() -> None:
            with engine.connect() as other:
                other.exec_driver_sql(statement)

        return cancel

    def lock_schema(self, connection: Connection) -> None:
        if not connection.scalar(select(func.get_lock("cashcast", _LOCK_SECONDS))):
            raise TransientError("Another process is still creating or migrating a store on this server.")

    def insert(self, connection: Connection, table: Table, rows: pa.Table) -> None:
        """PyMySQL would escape each cell in Python, so the statements are written here, with all text in hex."""
        target = into(connection, table, rows.column_names)
        for batch in rows.to_batches(100_000):
            tuples = pc.binary_join_element_wise(*map(_literals, batch.columns), ",")
            statements = np.cumsum(pc.binary_length(tuples).to_numpy()) // _STATEMENT_BYTES
            cuts = np.flatnonzero(np.diff(statements, prepend=-1, append=-1))
            for start, stop in pairwise(cuts.tolist()):
                values = pc.binary_join(pa.ListArray.from_arrays([start, stop], tuples), "),(")[0].as_py()
                connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({values})")

    def label(self, field: Field) -> str:
        return field.sql

    def grouping(self, field: Field) -> str:
        """A collation may equate two names. Their checksums differ, and cost a fifth as much as a binary copy."""
        return f"{field.sql}, CRC32({field.sql})" if field.kind == "other" else field.sql

    def pack_dates(self, field: Field, zoned: bool) -> str:
        if field.kind == "instant" and zoned:
            return _pack(f"CONCAT(TIMESTAMP'1970-01-01 00:00:00' + INTERVAL UNIX_TIMESTAMP({field.sql}) SECOND, 'Z')")
        return _pack(field.sql)

    def pack_values(self, field: Field) -> str:
        return _pack(f"{field.sql} + 0e0" if field.kind == "inexact" else field.sql)

    def text(self, field: Field) -> str:
        return f"CAST({field.sql} AS CHAR)"

    def overwrite(self, table: str, key: str, columns: Iterable[str]) -> str:
        return f"ON DUPLICATE KEY UPDATE {', '.join(f'{table}.{name} = VALUES({name})' for name in columns)}"


def _pack(cell: str) -> str:
    """Left to choose the width itself, the server cuts a long double short, even within its exponent."""
    return f"GROUP_CONCAT(IFNULL(CAST({cell} AS CHAR({_CELL_WIDTH})), '') SEPARATOR '{SEPARATOR}')"


def _literals(column: pa.Array) -> pa.Array:
    if pa.types.is_string(column.type) or pa.types.is_binary(column.type):
        coded = column.cast(pa.binary()).dictionary_encode()
        prefix = "_utf8mb4 " if pa.types.is_string(column.type) else ""
        distinct = [f"{prefix}X'{cell.hex()}'" for cell in coded.dictionary.to_pylist()]
        literals = pa.array(distinct, pa.string()).take(coded.indices)
    elif pa.types.is_date(column.type):
        literals = pc.binary_join_element_wise("'", column.cast(pa.string()), "'", "")
    else:
        literals = column.cast(pa.string())
    return pc.fill_null(literals, "NULL")
