"""The store: history, runs and their results, in one database."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Self

import pandas as pd
import sqlalchemy as sa

from cashcast.book import BookEntry
from cashcast.errors import InputError
from cashcast.frequency import Frequency
from cashcast.history import Observations, Source
from cashcast.results import VIEWED, Tables
from cashcast.runs import Run, RunKind, RunResults
from cashcast.sql import copying, ingest, retention, runs, saving, versions, views
from cashcast.sql import schema as stored
from cashcast.sql.book import StoredBook
from cashcast.sql.database import Database
from cashcast.sql.errors import DatabaseError
from cashcast.sql.history import StoredHistory
from cashcast.sql.ingest import IngestSummary
from cashcast.sql.results import StoredResults


class Store:
    """Each call is one transaction on its own connection: there is nothing to close, and any call can be retried.

    A store can be shared by threads and pickled for other processes. Its text is its address without the password.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    @classmethod
    def open(cls, db: str | Path, schema: str | None = None, *, create: bool = True) -> Self:
        """`db` is a URL or the path of a SQLite file. A store of an earlier version is migrated."""
        database = Database.at(db, schema)
        revision = versions.revision(database)
        if revision is None and not create:
            raise InputError(
                f"There is no store in {database}. Check --db, or make one with `cashcast ingest`, `simulate` or `run`."
            )
        if revision != stored.REVISION:
            versions.upgrade(database)
        return cls(database)

    @staticmethod
    def exists(db: str | Path, schema: str | None = None) -> bool:
        """Creates nothing."""
        return versions.revision(Database.at(db, schema)) is not None

    def __str__(self) -> str:
        return str(self._database)

    def __repr__(self) -> str:
        return f"<Store {self}>"

    @property
    def book(self) -> StoredBook:
        return StoredBook(self._database)

    def ingest(self, batches: Iterable[Observations], levels: Sequence[str], simulated: bool = False) -> IngestSummary:
        """Store every batch or none. Simulated history replaces simulated history, and is refused beside real."""
        return ingest.ingest(self._database, batches, levels, simulated)

    def set_hierarchy(self, levels: Sequence[str], paths: Mapping[str, Sequence[str | None]]) -> IngestSummary:
        """Give series their parents, top first, whether or not they have history yet."""
        return ingest.set_hierarchy(self._database, levels, paths)

    def has_history(self) -> bool:
        with self._database.reading() as connection:
            return connection.scalar(sa.select(stored.fleet.c.series_id).limit(1)) is not None

    def source(self) -> Source:
        return StoredHistory(self._database)

    def sample(self, preferred: Collection[str], count: int) -> Observations:
        """The history of at most `count` series: of those `preferred`, or of any if none of those is stored."""
        return StoredHistory(self._database).sample(preferred, count)

    def history(self) -> Iterator[pd.DataFrame]:
        """Every row, by series and date, in the columns `series_id`, `date`, `value`, the levels and any covariates."""
        return StoredHistory(self._database).frames()

    def start_run(self, kind: RunKind, settings: Mapping[str, object], flow_run_id: str | None = None) -> int:
        """The new run's id. The run counts as alive for as long as the calling process is."""
        return runs.start(self._database, kind, settings, flow_run_id)

    def save(self, run_id: int, results: Tables) -> None:
        """Add frames, named as in `results.COLUMNS`, all or none. A frame that the run already has is skipped."""
        saving.save(self._database, run_id, results)

    def replace_plan(self, run_id: int, plan: Tables, last_order_seen: int = 0, entry: BookEntry | None = None) -> None:
        """Put these `results.PLAN_TABLES` and `notices` in place of the run's refill plan, all or none.

        An `entry` is written in the order book in the same step. The run must then be the published one.
        """
        saving.replace_plan(self._database, run_id, plan, last_order_seen, entry)

    def finish_run(
        self,
        run_id: int,
        *,
        as_of: date,
        frequency: Frequency,
        levels: Sequence[str],
        horizon: int,
        publish: bool = True,
        withheld: str | None = None,
        history_until: date | None = None,
        entry: BookEntry | None = None,
    ) -> Run:
        """A forecast is published in the same step, unless it is `withheld` or the published one has later history.

        The `entry` is written in the order book only if the run is published.
        """
        ending = runs.Ending(as_of, frequency, levels, horizon, withheld, history_until)
        return runs.finish(self._database, run_id, ending, publish, entry)

    def fail_run(self, run_id: int, error: str) -> None:
        """Has no effect on a run that has already ended."""
        runs.fail(self._database, run_id, error)

    def discard_run(self, run_id: int) -> None:
        """Remove every trace of a run, unless it has succeeded."""
        retention.discard(self._database, run_id)

    def prune(self, keep: int) -> list[int]:
        """Remove all but the newest `keep` runs (0 keeps all), and return their ids. The published run stays.

        The results of failed runs go too, and `histories` of all but the published and the latest.
        """
        return retention.prune(self._database, keep)

    def copy_views(self, db: str | Path, schema: str | None = None) -> int:
        """Replace the tables `cashcast_latest_*` in any database with the views' rows, and return their number."""
        return copying.copy_views(self._database, Database.at(db, schema))

    def mend_views(self) -> None:
        """Take over those that have failed since their maker's account was dropped."""
        views.mend(self._database, VIEWED)
        self.book.mend_view()

    def runs(self, kind: RunKind | None = None, limit: int | None = None) -> list[Run]:
        """Newest first, after marking as failed those that were killed."""
        with suppress(DatabaseError, InputError):  # The user may have the right only to read.
            runs.fail_killed(self._database)
        with self._database.reading() as connection:
            return runs.select(connection, stored.runs.c.kind == kind if kind else sa.true(), limit=limit)

    def run(self, run_id: int) -> Run:
        return runs.find(self._database, run_id)

    def published_run(self) -> Run | None:
        with self._database.reading() as connection:
            return next(iter(runs.select(connection, runs.IS_PUBLISHED)), None)

    def results(self, run_id: int) -> RunResults:
        return StoredResults(self._database, self.run(run_id))

    def read(
        self,
        table: str,
        run_id: int,
        *,
        level: str | None = None,
        nodes: Collection[str] | None = None,
        since: date | None = None,
        until: date | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """See `runs.RunResults.read`."""
        return self.results(run_id).read(table, level=level, nodes=nodes, since=since, until=until, columns=columns)

    def accuracy_sums(self, run_id: int, level: str) -> pd.DataFrame:
        return StoredResults(self._database, self.run(run_id)).accuracy_sums(level)

    def stream(self, table: str, run_id: int) -> Iterator[pd.DataFrame]:
        """A whole table in bounded memory. There is always a first frame, even if it is empty."""
        return StoredResults(self._database, self.run(run_id)).stream(table)
