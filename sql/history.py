"""The stored history, as a source for runs and as frames for export."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.history import Observations, Part
from cashcast.sql import schema
from cashcast.sql.database import Database
from cashcast.sql.dialects.base import Field
from cashcast.sql.layout import Layout, read_listed
from cashcast.sql.packed import Contents, Packed, as_frame, unpack

_SERIES_A_FRAME = 1000  # about a million rows of daily history

_Path = tuple[str, ...]


def stored_parents(connection: sa.Connection) -> defaultdict[str, dict[str, str]]:
    """For each series, its name at each level that it has one for."""
    parents: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for series, level, name in connection.execute(sa.select(schema.hierarchy)):
        parents[series][level] = name
    return parents


@dataclass(frozen=True)
class _StoredPart:
    database: Database
    contents: Contents
    paths: dict[str, _Path] = field(repr=False)

    def read(self, until: date | None) -> Observations:
        with self.database.reading() as connection:
            packed = self.packed(connection, until)
        return unpack(packed, self.contents, until)

    def packed(self, connection: sa.Connection, until: date | None) -> list[Packed]:
        fields = Field("series_id", "key"), Field("date", "date"), Field("value", "number")
        covariates = tuple(Field(name, "number") for name in self.contents.covariates)
        layout = Layout(self.database.dialect, schema.observations.name, *fields, covariates=covariates)
        rows = read_listed(layout, connection, list(self.paths), until)
        return [each._replace(path=self.paths[each.id]) for each in rows]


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
        self._contents = Contents(self.levels, tuple(state.covariates or ()), state.transactions)
        self._paths = [(name, tuple(parents[name].get(level, "") for level in self.levels)) for name in ids]

    def __str__(self) -> str:
        return f"history in {self._database}"

    def parts(self, size: int) -> Sequence[Part]:
        return self._parts(size)

    def sample(self, preferred: Collection[str], count: int) -> Observations:
        paths = [each for each in self._paths if each[0] in preferred] or self._paths
        spread = paths[:: -(-len(paths) // count)]
        return _StoredPart(self._database, self._contents, dict(spread)).read(None)

    def frames(self) -> Iterator[pd.DataFrame]:
        """Every row, by series and date, in the columns `series_id`, `date`, `value`, the levels and any covariates."""
        with self._database.reading() as connection:
            for part in self._parts(_SERIES_A_FRAME):
                frame = as_frame(part.packed(connection, None), self._contents)
                frame = frame.sort_values(["series_id", "date"], ignore_index=True)
                for label in ("series_id", *self.levels):
                    names = frame[label].astype(str)
                    frame[label] = names.where(names != "")
                yield frame

    def _parts(self, size: int) -> list[_StoredPart]:
        return [
            _StoredPart(self._database, self._contents, dict(self._paths[start : start + size]))
            for start in range(0, len(self._paths), size)
        ]


def no_history(database: Database) -> InputError:
    return InputError(
        f"There is no history in {database}. Store some with `cashcast ingest FILE` or `cashcast simulate`. "
        "History that is read from your own table is not copied here."
    )
