"""A run's life: started, then succeeded and perhaps published, or failed."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version

import sqlalchemy as sa

from cashcast.book import BookEntry
from cashcast.errors import InputError
from cashcast.frequency import Frequency
from cashcast.runs import Run, RunKind
from cashcast.settings.passwords import redact
from cashcast.sql import book, liveness
from cashcast.sql.database import Database
from cashcast.sql.errors import DatabaseError
from cashcast.sql.schema import publication, runs

_LONGEST_ERROR = 10_000  # More characters than this would be a dump of data, not a cause.
_LARGEST_ID = 2**31 - 1  # The column holds no more, and PostgreSQL refuses to compare it with more.
_KILLED = "The run's process ended before the run did: it was killed, or lost its machine or the database."

IS_PUBLISHED = sa.exists().where(publication.c.run_id == runs.c.run_id)


def start(database: Database, kind: RunKind, settings: Mapping[str, object], flow_run_id: str | None) -> int:
    fail_killed(database)
    now = datetime.now(UTC)
    row = runs.insert().values(
        kind=kind,
        status="running",
        started_at=now,
        levels=[],
        settings=_without_passwords(json.loads(json.dumps(dict(settings), default=str))),
        version=version("cashcast"),
        flow_run_id=flow_run_id and str(flow_run_id),
        machine=liveness.machine(),
        pid=os.getpid(),
        heartbeat_at=now,
    )
    with database.writing() as connection:
        run_id: int = connection.execute(row).inserted_primary_key[0]  # type: ignore[index]
    liveness.start_heartbeat(database, run_id)
    return run_id


@dataclass(frozen=True)
class Ending:
    """What is known of a run once it has succeeded. `Run` says what the fields mean."""

    as_of: date
    frequency: Frequency
    levels: Sequence[str]
    horizon: int
    withheld: str | None
    history_until: date | None


def finish(database: Database, run_id: int, ending: Ending, publish: bool, entry: BookEntry | None) -> Run:
    with database.writing() as connection:
        shown_id = book.take_turn(connection)
        lock_unfailed(connection, run_id, shared=False)
        (run,) = select(connection, runs.c.run_id == run_id)
        if run.status == "running":  # Otherwise this repeats a call whose answer was lost.
            shown = select(connection, runs.c.run_id == shown_id)
            is_outdated = any(each.seen_until and each.seen_until > ending.as_of for each in shown)
            publish = publish and run.kind == "forecast" and not ending.withheld and not is_outdated
            _mark_succeeded(connection, run_id, ending, publish)
            if publish:
                connection.execute(publication.update().values(run_id=run_id))
                if entry:
                    book.enter(connection, database, entry)
        (finished,) = select(connection, runs.c.run_id == run_id)
    liveness.stop_heartbeat(database, run_id)
    return finished


def fail(database: Database, run_id: int, error: str) -> None:
    liveness.stop_heartbeat(database, run_id)
    error = database.scrub(error).encode(errors="replace").decode().replace("\0", "")
    _mark_failed(database, [run_id], error[:_LONGEST_ERROR], datetime.now(UTC))


def fail_killed(database: Database) -> None:
    with database.reading() as connection:
        killed = liveness.killed_runs(connection)
    if killed:
        _mark_failed(database, killed, _KILLED, runs.c.heartbeat_at)


def lock_unfailed(connection: sa.Connection, run_id: int, shared: bool) -> None:
    """Until the transaction ends, no other can finish or remove the run."""
    query = sa.select(runs.c.status, runs.c.error).where(runs.c.run_id == run_id)
    run = connection.execute(query.with_for_update(read=shared, key_share=shared)).one_or_none()
    if run is None or run.status == "failed":
        raise DatabaseError(f"Run {run_id} takes no more results. {run.error if run else 'It has been removed.'}")


def find(database: Database, run_id: int) -> Run:
    with database.reading() as connection:
        found = select(connection, runs.c.run_id == run_id) if 0 < run_id <= _LARGEST_ID else []
    if not found:
        raise InputError(f"There is no run {run_id} in {database}. `cashcast runs` lists those that are kept.")
    return found[0]


def select(connection: sa.Connection, *conditions: sa.ColumnElement[bool], limit: int | None = None) -> list[Run]:
    """Newest first."""
    query = sa.select(runs, IS_PUBLISHED.label("published")).where(*conditions).order_by(runs.c.run_id.desc())
    return [
        Run(
            id=row.run_id,
            kind=row.kind,
            status=row.status,
            settings=row.settings,
            version=row.version,
            started_at=row.started_at,
            finished_at=row.finished_at,
            published=bool(row.published),
            published_at=row.published_at,
            as_of=row.as_of,
            frequency=Frequency(row.frequency, row.frequency_anchor) if row.frequency else None,
            levels=tuple(row.levels),
            horizon=row.horizon,
            error=row.error,
            flow_run_id=row.flow_run_id,
            withheld=row.withheld,
            history_until=row.history_until,
            last_order_seen=row.last_order_seen or 0,
        )
        for row in connection.execute(query.limit(limit))
    ]


def _mark_succeeded(connection: sa.Connection, run_id: int, ending: Ending, published: bool) -> None:
    now = datetime.now(UTC)
    succeeded = runs.update().values(
        status="succeeded",
        finished_at=now,
        published_at=now if published else None,
        as_of=ending.as_of,
        frequency=ending.frequency.unit,
        frequency_anchor=int(ending.frequency.anchor),
        levels=list(ending.levels),
        horizon=int(ending.horizon),
        withheld=ending.withheld,
        history_until=ending.history_until,
    )
    connection.execute(succeeded.where(runs.c.run_id == run_id))


def _mark_failed(database: Database, run_ids: list[int], error: str, at: datetime | sa.Column[datetime]) -> None:
    running = runs.update().where(runs.c.run_id.in_(run_ids), runs.c.status == "running")
    with database.writing() as connection:
        connection.execute(running.values(status="failed", error=error, finished_at=at))


def _without_passwords(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_passwords(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_passwords(inner) for inner in value]
    return redact(value) if isinstance(value, str) else value
