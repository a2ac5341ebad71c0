"""The stored history, as a source for runs and as frames for export."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.frames import frame_of
from cashcast.history import Observations, Part
from cashcast.observing import orphan_notices
from cashcast.settings.columns import HistoryColumns
from cashcast.sql import schema
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import Field
from cashcast.sql.layout import PackedReader, read_listed
from cashcast.sql.packed import number_columns, unpack
from cashcast.sql.predictors import read_predictors

_SERIES_A_FRAME = 1000  # about a million rows of daily history

_ID, _DATE = Field("series_id", "key"), Field("date", "date")

_Path = tuple[str | None, ...]


def stored_parents(connection: sa.Connection) -> defaultdict[str, dict[str, str]]:
    """For each series, its name at each level that it has one for."""
    parents: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for series, level, name in connection.execute(sa.select(schema.hierarchy)):
        parents[series][level] = name
    return parents


@dataclass(frozen=True)
class _StoredPart:
    database: Database
    columns: HistoryColumns
    predictors: tuple[str, ...]
    paths: dict[str, _Path] = field(repr=False)

    def read(self, until: date | None) -> Observations:
        with self.database.reading() as connection:
            return self.read_in(connection, until)

    def read_in(self, connection: sa.Connection, until: date | None) -> Observations:
        numbers = tuple(Field(name, "number") for name in number_columns(self.columns))
        reader = PackedReader(self.database.dialect, schema.observations.name, _ID, _DATE, numbers)
        read = unpack(list(read_listed(reader, connection, list(self.paths), until)), self.columns, until)
        paths = tuple(self.paths[name] for name in read.ids)
        predictors = read_predictors(connection, self.database.dialect, self.predictors, read.ids)
        return replace(
            read, paths=paths, predictors=predictors, notices=(*read.notices, *orphan_notices(read.ids, paths))
        )


class StoredHistory:
    """A `history.Source` of the series that the store had when it was made."""

    def __init__(self, database: Database) -> None:
        with database.reading() as connection:
            state = connection.execute(sa.select(schema.history)).one()
            ids = sorted(connection.scalars(sa.select(schema.fleet.c.series_id)))
            parents = stored_parents(connection)
        if not ids:
            raise no_history(database)
        self.levels: tuple[str, ...] = tuple(state.levels)
        self._database = database
        self._columns = HistoryColumns(
            transactions=state.transactions, **{name: name for name in state.covariates or ()}
        )
        self._predictors = tuple(state.predictors or ())
        self._paths = [(name, tuple(parents[name].get(level) for level in self.levels)) for name in ids]

    def __str__(self) -> str:
        return f"history in {self._database}"

    def parts(self, size: int) -> Sequence[Part]:
        return self._parts(size)

    def sample(self, preferred: Collection[str], count: int) -> Observations:
        paths = [each for each in self._paths if each[0] in preferred] or self._paths
        spread = paths[:: -(-len(paths) // count)]
        return _StoredPart(self._database, self._columns, self._predictors, dict(spread)).read(None)

    def frames(self) -> Iterator[pd.DataFrame]:
        """Every row, by series and date, in the columns `series_id`, `date`, `value`, the levels and any others."""
        with self._database.reading() as connection:
            for part in self._parts(_SERIES_A_FRAME):
                yield frame_of(part.read_in(connection, None), self.levels)

    def _parts(self, size: int) -> list[_StoredPart]:
        return [
            _StoredPart(self._database, self._columns, self._predictors, dict(self._paths[start : start + size]))
            for start in range(0, len(self._paths), size)
        ]


def no_history(database: Database) -> InputError:
    return InputError(
        f"There is no history in {database}. Store some with `cashcast ingest FILE` or `cashcast simulate`. "
        "History that is read from your own table is not copied here."
    )
