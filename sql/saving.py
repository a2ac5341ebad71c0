"""Writing a run's results, each frame once however often it is offered."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from cashcast.book import BookEntry
from cashcast.errors import RunError
from cashcast.results import COLUMNS, PLAN_TABLES
from cashcast.sql import book, schema
from cashcast.sql.columns import arrow_schema
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import Dialect, into
from cashcast.sql.runs import lock_unfailed

_PLANS_OWN = ("refill", "refill_choice")  # Notices of these kinds are replaced with their plan.


def save(database: Database, run_id: int, frames: Mapping[str, pd.DataFrame]) -> None:
    tables = {name: _as_arrow(name, run_id, frames[name]) for name in sorted(frames) if len(frames[name])}
    digests = {name: _digest(rows) for name, rows in tables.items()}
    with database.writing() as connection:
        lock_unfailed(connection, run_id, shared=True)
        for name, rows in tables.items():
            if _claim(connection, database.dialect, run_id, name, digests[name]):
                database.dialect.insert(connection, schema.results[name], rows)


def replace_plan(
    database: Database, run_id: int, frames: Mapping[str, pd.DataFrame], last_order_seen: int, entry: BookEntry | None
) -> None:
    """Plans of one run take turns, and a reader sees the whole of one or the whole of the other."""
    tables = {name: _as_arrow(name, run_id, frame) for name, frame in frames.items() if len(frame)}
    with database.writing() as connection:
        if entry and book.take_turn(connection) != run_id:
            raise RunError(f"A newer forecast than run {run_id} was published meanwhile. Plan again.")
        lock_unfailed(connection, run_id, shared=False)
        for name in PLAN_TABLES:
            connection.execute(schema.results[name].delete().where(schema.results[name].c.run_id == run_id))
        notices = schema.results["notices"]
        connection.execute(notices.delete().where(notices.c.run_id == run_id, notices.c.kind.in_(_PLANS_OWN)))
        for name, rows in tables.items():
            _claim(connection, database.dialect, run_id, name, "plan")  # Retention finds a run's results by these.
            database.dialect.insert(connection, schema.results[name], rows)
        this_run = schema.runs.update().where(schema.runs.c.run_id == run_id)
        connection.execute(this_run.values(last_order_seen=last_order_seen))
        if entry:
            book.enter(connection, database, entry)


def _claim(connection: sa.Connection, dialect: Dialect, run_id: int, name: str, digest: str) -> bool:
    """If another transaction is saving the same frame, this waits to see whether it commits."""
    row = f"{into(connection, schema.saves, schema.saves.c.keys())} VALUES ({', '.join([dialect.placeholder] * 3)})"
    return connection.exec_driver_sql(dialect.insert_if_absent.format(row), (run_id, name, digest)).rowcount == 1


def _as_arrow(name: str, run_id: int, frame: pd.DataFrame) -> pa.Table:
    target = arrow_schema(schema.results[name])
    absent = [column for column, kind in COLUMNS[name].items() if kind.endswith("?") and column not in frame]
    frame = frame.assign(**dict.fromkeys(absent, np.nan))
    columns = [_column(frame[field.name], field.type) for field in target if field.name != "run_id"]
    return pa.table([np.full(len(frame), run_id, np.int32), *columns], target).combine_chunks()


def _column(cells: "pd.Series[Any]", kind: pa.DataType) -> pa.Array:
    if cells.isna().all():  # Such a column may have any dtype.
        return pa.nulls(len(cells), kind)
    column = pa.array(cells, from_pandas=True).cast(kind)
    return pc.if_else(pc.is_finite(column), column, None) if pa.types.is_floating(kind) else column


def _digest(rows: pa.Table) -> str:
    """Names a frame by its text, dates and counts, in any order. Floats may differ when another machine recomputes."""
    keys = [field.name for field in rows.schema if not (pa.types.is_floating(field.type) or field.type == pa.binary())]
    frame = rows.select(keys).to_pandas(strings_to_categorical=True, date_as_object=False)
    hashes = np.sort(pd.util.hash_pandas_object(frame, index=False).to_numpy())
    return hashlib.blake2b(hashes.tobytes(), digest_size=16).hexdigest()
