"""The queries that read history, from the store and from the user's table alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Protocol

from sqlalchemy import Connection

from cashcast.labels import as_text
from cashcast.limits import LATEST_DATE
from cashcast.sql.dialects.base import MOST_PARAMETERS, Dialect, Field
from cashcast.sql.errors import SourceChangedError
from cashcast.sql.packed import Packed

_ZONE_MARGIN = timedelta(days=3)  # midnight after `until` is earlier than this, between any two zones
_SERIES_A_FETCH = 100  # a few megabytes of packed text
_KEYS_A_FETCH = 100_000  # most fleets in one round trip


class Reader(Protocol):
    """A key is a series' id as the driver gives it."""

    def read(self, connection: Connection, keys: Sequence[object] | None, until: date | None) -> Iterator[Packed]:
        """The series that have these keys, or all of them, with at least their rows up to `until`."""

    def present(self, connection: Connection, keys: Sequence[object]) -> list[object]:
        """At least those of the keys that have a row, of any date."""


def read_listed(
    reader: Reader, connection: Connection, keys: Sequence[object], until: date | None, scan: bool = False
) -> Iterator[Packed]:
    """The series with these keys, each of which had rows when it was listed. To `scan` is to read every series."""
    absent = {as_text(key): key for key in keys}
    for packed in reader.read(connection, None if scan else keys, until):
        absent.pop(packed.id, None)
        yield packed
    later = reader.present(connection, list(absent.values())) if absent and until else ()
    if lost := absent.keys() - set(map(as_text, later)):
        raise SourceChangedError(
            f"The history changed while it was being read: {len(lost):,} series have no rows now, such as "
            f"{min(lost)!r}. Schedule the run for after the source has been loaded."
        )


@dataclass(frozen=True)
class PackedReader:
    """A `Reader` for which the database packs the rows. `relation` is SQL that can follow FROM.

    If `zoned`, times will be put in a zone. Every query is streamed, which also makes PostgreSQL refuse several
    statements, as the others always do.
    """

    dialect: Dialect
    relation: str
    id: Field
    day: Field
    numbers: tuple[Field, ...]
    levels: tuple[Field, ...] = ()
    zoned: bool = False

    def present(self, connection: Connection, keys: Sequence[object] | None) -> list[object]:
        found: list[object] = []
        for condition, parameters in self._conditions(keys):
            query = f"SELECT DISTINCT {self.dialect.grouping(self.id)} FROM {self.relation} WHERE {condition}"
            found += connection.exec_driver_sql(query, parameters, {"yield_per": _KEYS_A_FETCH}).scalars()
        return found

    def read(self, connection: Connection, keys: Sequence[object] | None, until: date | None) -> Iterator[Packed]:
        for condition, parameters in self._conditions(keys):
            wanted = set(parameters)  # the column's collation may match more than was asked for
            query = self._select(condition, until)
            with connection.exec_driver_sql(query, parameters, {"yield_per": _SERIES_A_FETCH}) as rows:
                yield from (self._packed(row) for row in rows if not wanted or row[0] in wanted)

    def _conditions(self, keys: Sequence[object] | None) -> Iterator[tuple[str, tuple[object, ...]]]:
        if keys is None:
            yield "1 = 1", ()
            return
        known = tuple(key for key in keys if key is not None)
        if len(known) < len(keys):
            yield f"{self.id.sql} IS NULL", ()
        for start in range(0, len(known), MOST_PARAMETERS):
            some = known[start : start + MOST_PARAMETERS]
            yield f"{self.id.sql} IN ({','.join([self.dialect.placeholder] * len(some))})", some

    def _select(self, condition: str, until: date | None) -> str:
        dialect, labels = self.dialect, (self.id, *self.levels)
        if until is not None and until < LATEST_DATE and self.day.kind != "number":
            condition += f" AND {self._before((until + _ZONE_MARGIN).isoformat())}"
        return (
            f"SELECT {', '.join(map(dialect.label, labels))}, count(*), "
            f"{dialect.pack_dates(self.day, self.zoned)}, "
            f"{', '.join(map(dialect.pack_values, self.numbers))} "
            f"FROM {self.relation} WHERE {condition} GROUP BY {', '.join(map(dialect.grouping, labels))}"
        )

    def _before(self, day: str) -> str:
        """Lets through what cannot be compared, to be read or reported."""
        if self.day.kind in ("date", "instant"):
            return f"({self.day.sql} < '{day}' OR {self.day.sql} IS NULL)"
        text = self.dialect.text(self.day)
        return f"({text} < '{day}' OR substr({text}, 1, 10) NOT LIKE '2___-__-__' OR {self.day.sql} IS NULL)"

    def _packed(self, row: Sequence[Any]) -> Packed:
        name, *path = map(as_text, row[: 1 + len(self.levels)])
        rows, *cells = row[1 + len(self.levels) :]
        dates, *numbers = map(as_text, cells)
        return Packed(name, tuple(path), rows, dates, tuple(numbers), row[0])
