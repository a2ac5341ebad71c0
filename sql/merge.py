"""Adding observations to those that are stored, at a cost in proportion to the rows added."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from cashcast.arrays import Bools, Ints
from cashcast.history import Observations
from cashcast.sql import schema
from cashcast.sql.dialects.base import Dialect


def incoming_table(name: str, like: sa.Table) -> sa.Table:
    """A temporary table for rows on their way into another. Only MariaDB may insist on a key, which slows the rest."""
    return sa.Table(
        name,
        sa.MetaData(),
        *(sa.Column(column.name, column.type) for column in like.c),
        sa.PrimaryKeyConstraint(*like.primary_key.columns.keys()).ddl_if(dialect="mysql"),
        prefixes=["TEMPORARY"],
        mysql_engine="InnoDB",
    )


_STORED = schema.observations
_INCOMING = incoming_table("cashcast_incoming", _STORED)
_PAIRS = f"{_INCOMING.name} i LEFT JOIN {_STORED.name} s ON s.series_id = i.series_id AND s.date = i.date"
_NEW = "s.date IS NULL"
_BLANKED = "i.value IS NULL AND s.value IS NOT NULL"
_WORTH_ANALYZING = 100_000  # rows; a run may follow at once, and fewer are read quickly under any plan


class Merge:
    """Rows of new series go straight in. The others wait in a temporary table, to be compared in one join.

    A newer value wins, but an unknown one erases nothing: a blank in a later file is no news. A covariate's blank has
    a meaning, so beside a known value it wins too. A covariate that the batch lacks is kept.
    """

    def __init__(self, connection: sa.Connection, dialect: Dialect) -> None:
        self._connection = connection
        self._dialect = dialect
        self._waiting: set[str] = set()
        self._compared: tuple[str, ...] = ()  # the covariates of the rows that wait
        self.covariates: set[str] = set()  # those that any row has
        self.rows = self.new = self.restated = self.blanked = 0

    def add(self, batch: Observations, is_new: Bools) -> None:
        """`is_new` says for each of the batch's series that the store has no row of it."""
        if self._waiting and (self._compared != tuple(batch.covariates) or not self._waiting.isdisjoint(batch.ids)):
            self._merge()
        self._compared = tuple(batch.covariates)
        self.covariates.update(name for name, column in batch.covariates.items() if not np.isnan(column).all())
        fresh = is_new[batch.series]
        self._dialect.insert(self._connection, _STORED, _in_key_order(batch, fresh))
        waits = ~fresh
        if batch.predictors:  # a row that is there for these alone is no news of the payouts
            waits &= ~np.isnan([batch.values, *batch.covariates.values()]).all(axis=0)
        self.rows += int(fresh.sum() + waits.sum())
        self.new += int(fresh.sum())
        if waits.any():
            if not self._waiting:
                self._connection.execute(sa.schema.CreateTable(_INCOMING))
            self._dialect.insert(self._connection, _INCOMING, _in_key_order(batch, waits))
            self._waiting.update(batch.ids)

    def finish(self) -> None:
        if self._waiting:
            self._merge()
        if self.new >= _WORTH_ANALYZING:
            self._dialect.analyze(self._connection, _STORED)

    def _merge(self) -> None:
        execute = self._connection.exec_driver_sql
        self._dialect.analyze(self._connection, _INCOMING)
        merged = {"value": "coalesce(i.value, s.value)"} | {
            name: f"CASE WHEN i.value IS NULL THEN coalesce(i.{name}, s.{name}) ELSE i.{name} END"
            for name in self._compared
        }
        differences = (
            f"({cell} <> s.{name} OR ({cell} IS NULL) <> (s.{name} IS NULL))" for name, cell in merged.items()
        )
        differs = f"s.date IS NOT NULL AND ({' OR '.join(differences)})"
        counts = ", ".join(f"count(CASE WHEN {case} THEN 1 END)" for case in (_NEW, differs, _BLANKED))
        new, restated, blanked = execute(f"SELECT {counts} FROM {_PAIRS}").one()
        if new or restated:
            changes = (
                f"SELECT i.series_id, i.date, {', '.join(merged.values())} FROM {_PAIRS} WHERE {_NEW} OR {differs}"
            )
            overwrite = self._dialect.overwrite(_STORED.name, "series_id, date", merged)
            execute(f"INSERT INTO {_STORED.name} (series_id, date, {', '.join(merged)}) {changes} {overwrite}")
        execute(self._dialect.drop_temporary.format(_INCOMING.name))
        self._waiting.clear()
        self.new += new
        self.restated += restated
        self.blanked += blanked


def key_order(ids: Sequence[str], series: Ints, days: Ints) -> Ints:
    """The rows by id and day. An index takes rows far faster in its own order."""
    ranks = np.argsort(np.argsort(np.array(ids, dtype=object)))
    return np.argsort((ranks[series] << 32) + days, kind="stable")


def _in_key_order(batch: Observations, chosen: Bools) -> pa.Table:
    ids = pa.array(batch.ids, pa.string())
    rows = np.flatnonzero(chosen)
    rows = rows[key_order(batch.ids, batch.series[rows], batch.days[rows])]
    columns = [
        ids.take(batch.series[rows]),
        pa.array(batch.days[rows].astype(np.int32), pa.date32()),
        *(pa.array(column[rows], from_pandas=True) for column in (batch.values, *batch.covariates.values())),
    ]
    return pa.table(columns, ["series_id", "date", "value", *batch.covariates])
