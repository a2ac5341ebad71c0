"""Storing history: all of it or none, and as often as you like."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.history import DEPOSITS, Observations
from cashcast.notices import Notice
from cashcast.sql import schema
from cashcast.sql.columns import arrow_schema
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import MOST_PARAMETERS
from cashcast.sql.hierarchy import HierarchyUpdate, check_names
from cashcast.sql.merge import Merge
from cashcast.sql.predictors import store_predictors


@dataclass(frozen=True)
class IngestSummary:
    """What an ingest did. `series` counts those in the input, and every row of it is new, restated or unchanged."""

    series: int
    new_series: int = 0
    moved_series: int = 0
    new_rows: int = 0
    restated_rows: int = 0
    unchanged_rows: int = 0
    notices: tuple[Notice, ...] = ()


def ingest(
    database: Database, batches: Iterable[Observations], levels: Sequence[str], simulated: bool
) -> IngestSummary:
    with database.writing() as connection:
        notices = _make_room(connection, database, simulated)
        state = connection.execute(sa.select(schema.history)).one()
        stored = set(connection.scalars(sa.select(schema.fleet.c.series_id)))
        hierarchy = HierarchyUpdate(connection, state.levels, levels)
        merge = Merge(connection, database.dialect)
        given: set[str] = set()
        transactions = state.transactions
        predictors = dict.fromkeys(state.predictors or ())
        predictor_counts = []
        without_deposits: list[str] = []
        for batch in batches:
            check_names(batch.ids)
            merge.add(batch, np.array([name not in stored and name not in given for name in batch.ids], bool))
            if batch.predictors:
                predictor_counts.append(store_predictors(connection, database.dialect, batch))
                predictors.update(dict.fromkeys(batch.predictors))
            if DEPOSITS in (state.covariates or ()) and DEPOSITS not in batch.covariates:
                without_deposits += batch.ids
            given.update(batch.ids)
            transactions |= batch.transactions
            for name, path in zip(batch.ids, batch.paths, strict=True):
                hierarchy.place(name, path)
        if not merge.rows and not predictor_counts:
            raise InputError("There are no rows to store. Check that the input holds history.")
        merge.finish()
        hierarchy.write(database.dialect)
        new = sorted(given - stored)
        database.dialect.insert(connection, schema.fleet, pa.table([new], arrow_schema(schema.fleet)))
        connection.execute(
            schema.history.update().values(
                transactions=transactions,
                simulated=simulated,
                covariates=sorted(merge.covariates.union(state.covariates or ())),
                predictors=list(predictors),
            )
        )
        if merge.new:
            notices += _about_missing_deposits(connection, without_deposits)

    not_given = stored - given if list(levels) != state.levels else ()
    notices += hierarchy.notices(not_given if levels else new)
    if stored and transactions and not state.transactions:
        message = "This store held daily totals, and now has transactions too: a day with no row will count as zero."
        notices.append(Notice("changed", f"{message} Set gaps=unknown if it should not."))
    if merge.blanked:
        notices.append(Notice("set_aside", f"Kept {merge.blanked:,} stored value(s) that the input leaves unknown."))
    if predictor_counts:
        added, restated = np.sum(predictor_counts, axis=0)
        notices.append(Notice("choice", f"Predictors: {added:,} new values, and {restated:,} restated."))
    unchanged = merge.rows - merge.new - merge.restated
    return IngestSummary(
        len(given), len(new), len(hierarchy.moved), merge.new, merge.restated, unchanged, tuple(notices)
    )


def _make_room(connection: sa.Connection, database: Database, simulated: bool) -> list[Notice]:
    """Waits for any other ingest. Simulated history then replaces simulated history, and is refused beside real."""
    state = connection.execute(sa.select(schema.history).with_for_update()).one()
    if simulated:
        if not state.simulated and connection.scalar(sa.select(schema.fleet.c.series_id).limit(1)) is not None:
            raise InputError(f"{database} holds real history. Simulate into another database, with --db.")
        for table in (schema.observations, schema.predictors, schema.hierarchy, schema.fleet):
            connection.execute(table.delete())
        connection.execute(schema.history.update().values(levels=[], transactions=False, covariates=[], predictors=[]))
    elif state.simulated:
        return [Notice("choice", "Added to the simulated history in this store. For real work use a new one.")]
    return []


def _about_missing_deposits(connection: sa.Connection, ids: Sequence[str]) -> list[Notice]:
    """Takes the series whose new rows came with no column of deposits."""
    table = schema.observations
    for start in range(0, len(ids), MOST_PARAMETERS):
        takers = sa.select(table.c.series_id).where(table.c.series_id.in_(ids[start : start + MOST_PARAMETERS]))
        if name := connection.scalar(takers.where(table.c.deposits != 0).limit(1)):
            message = f"The store has deposits of series such as {name!r}, and the new days count as having none."
            return [Notice("unusual", f"{message} If they had some, ingest the file again with --deposits.")]
    return []


def set_hierarchy(
    database: Database, levels: Sequence[str], paths: Mapping[str, Sequence[str | None]]
) -> IngestSummary:
    with database.writing() as connection:
        state = connection.execute(sa.select(schema.history).with_for_update()).one()
        stored = set(connection.scalars(sa.select(schema.fleet.c.series_id)))
        hierarchy = HierarchyUpdate(connection, state.levels, levels)
        for name, path in paths.items():
            hierarchy.place(name, path)
        hierarchy.write(database.dialect)
    notices = list(hierarchy.notices(stored))
    if absent := paths.keys() - stored:
        message = f"{len(absent):,} series in the hierarchy have no history yet, such as {min(absent)!r}."
        notices.append(Notice("hierarchy", message))
    return IngestSummary(len(paths), moved_series=len(hierarchy.moved), notices=tuple(notices))
