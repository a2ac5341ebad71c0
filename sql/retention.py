"""Removing old runs."""

from collections import Counter
from collections.abc import Collection

import sqlalchemy as sa

from cashcast.sql import runs, schema
from cashcast.sql.database import Database


def prune(database: Database, keep: int) -> list[int]:
    """Each kind and status is counted apart, so that neither backtests nor failures push out good forecasts."""
    runs.fail_killed(database)
    with database.reading() as connection:
        ended = runs.select(connection, schema.runs.c.status != "running")
        saved = connection.execute(sa.select(schema.saves.c.run_id, schema.saves.c.result).distinct()).all()
    with_results = {run_id for run_id, _ in saved}
    with_histories = {run_id for run_id, result in saved if result == "histories"}
    newer: Counter[tuple[str, str]] = Counter()
    removed = []
    for run in ended:
        rank = newer[run.kind, run.status]
        newer[run.kind, run.status] += 1
        if run.published:
            continue
        if keep and rank >= keep:
            _delete(database, run.id, schema.results, and_run=True)
            removed.append(run.id)
        elif run.status == "failed" and run.id in with_results:
            _delete(database, run.id, schema.results)
        elif rank and run.id in with_histories:
            _delete(database, run.id, ["histories"])
    return removed


def discard(database: Database, run_id: int) -> None:
    runs.fail(database, run_id, "The run was discarded.")
    with database.reading() as connection:
        failed = runs.select(connection, schema.runs.c.run_id == run_id, schema.runs.c.status == "failed")
    if failed:
        _delete(database, run_id, schema.results, and_run=True)


def _delete(database: Database, run_id: int, results: Collection[str], and_run: bool = False) -> None:
    """A run is published only as it finishes, so one that has ended and is not published never will be."""
    saves, this_run = schema.saves, schema.runs.c.run_id == run_id
    with database.writing() as connection:
        connection.execute(sa.select(schema.runs.c.run_id).where(this_run).with_for_update())
        for name in results:
            connection.execute(schema.results[name].delete().where(schema.results[name].c.run_id == run_id))
        connection.execute(saves.delete().where(saves.c.run_id == run_id, saves.c.result.in_(list(results))))
        if and_run:
            connection.execute(schema.runs.delete().where(this_run))
