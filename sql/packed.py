"""Reading history a series at a time.

A driver spends a microsecond on each row that it returns, holding the GIL. So the database joins a series' dates, and
its values, into one text each, and Arrow splits and parses them.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection

from cashcast.frames import observations_from_frame
from cashcast.history import Observations
from cashcast.labels import as_text
from cashcast.limits import LATEST_DATE
from cashcast.notices import Notice
from cashcast.sql.dialects.base import SEPARATOR, Dialect, Field

_IDS_A_QUERY = 10_000  # under every database's limit on parameters
_ZONE_MARGIN = timedelta(days=3)  # midnight after `until` is earlier than this, between any two zones
_ROWS_A_FETCH = 200


class Packed(NamedTuple):
    """The rows of one series under one path. Blank text is a missing id or parent."""

    id: str
    path: tuple[str, ...]
    rows: int
    dates: str
    values: str


@dataclass(frozen=True)
class Layout:
    """Where history is. `relation` is SQL that can follow FROM."""

    dialect: Dialect
    relation: str
    id: Field
    date: Field
    value: Field
    levels: tuple[Field, ...] = ()
    zoned: bool = False

    def keys(self, connection: Connection) -> list[object]:
        """Every distinct id, as the driver gives it."""
        label, grouping = self.dialect.label(self.id), self.dialect.grouping(self.id)
        return list(connection.exec_driver_sql(f"SELECT {label} FROM {self.relation} GROUP BY {grouping}").scalars())

    def some(self, connection: Connection, keys: Sequence[object], until: date | None) -> Iterator[Packed]:
        """The series that have these keys, with at least their rows up to `until`."""
        for start in range(0, len(keys), _IDS_A_QUERY):
            batch = keys[start : start + _IDS_A_QUERY]
            known = tuple(key for key in batch if key is not None)
            if known:
                condition = f"{self.id.sql} IN ({','.join([self.dialect.placeholder] * len(known))})"
                wanted = set(known)  # the column's collation may match more than was asked for
                rows = connection.exec_driver_sql(self._select(condition, until), known)
                yield from (_packed(row) for row in rows if row[0] in wanted)
            if len(known) < len(batch):
                yield from map(_packed, connection.exec_driver_sql(self._select(f"{self.id.sql} IS NULL", until)))

    def every(self, connection: Connection, until: date | None) -> Iterator[Packed]:
        """Every series, in one pass and in bounded memory."""
        with connection.exec_driver_sql(self._select("1 = 1", until), (), {"yield_per": _ROWS_A_FETCH}) as rows:
            yield from map(_packed, rows)

    def _select(self, condition: str, until: date | None) -> str:
        dialect, labels = self.dialect, (self.id, *self.levels)
        if until is not None and until < LATEST_DATE and self.date.kind != "number":
            condition += f" AND {self._before(until + _ZONE_MARGIN)}"
        return (
            f"SELECT {', '.join(map(dialect.label, labels))}, count(*), "
            f"{dialect.pack_dates(self.date, self.zoned)}, {dialect.pack_values(self.value)} "
            f"FROM {self.relation} WHERE {condition} GROUP BY {', '.join(map(dialect.grouping, labels))}"
        )

    def _before(self, day: date) -> str:
        """Lets through what cannot be compared, to be read or reported."""
        if self.date.kind in ("date", "instant"):
            return f"({self.date.sql} < '{day}' OR {self.date.sql} IS NULL)"
        text = self.dialect.text(self.date)
        return f"({text} < '{day}' OR substr({text}, 1, 10) NOT LIKE '2___-__-__' OR {self.date.sql} IS NULL)"


def _packed(row: Sequence[Any]) -> Packed:
    key, *path, rows, dates, values = row
    return Packed(as_text(key), tuple(map(as_text, path)), rows, as_text(dates), as_text(values))


def unpack(
    packed: Sequence[Packed], levels: Sequence[str], until: date | None, transactions: bool, timezone: str | None = None
) -> Observations:
    """What cannot be used is set aside with a notice."""
    whole = [each.dates.count(SEPARATOR) == each.values.count(SEPARATOR) == each.rows - 1 for each in packed]
    garbled = sorted({each.id for each, is_whole in zip(packed, whole, strict=True) if not is_whole})
    frame = as_frame([each for each in packed if each.id not in garbled], levels, zoned=timezone is not None)
    read = observations_from_frame(frame, levels, until, transactions=transactions, timezone=timezone, lenient=True)
    message = "Set aside the series {!r}: a date or value holds a control character, or it has too many rows."
    return replace(
        read, notices=(*read.notices, *(Notice("set_aside", message.format(name), name) for name in garbled))
    )


def as_frame(packed: Sequence[Packed], levels: Sequence[str], zoned: bool = False) -> pd.DataFrame:
    """The columns `series_id`, `date`, `value` and the levels. One that will not parse whole is left as text."""
    packed = sorted(packed)
    counts = np.array([each.rows for each in packed], np.int64)

    def repeated(labels: list[str]) -> "pd.Categorical[Any]":
        codes, names = pd.factorize(np.array(labels, dtype=object))
        return pd.Categorical.from_codes(np.repeat(codes, counts), pd.Index(names, dtype=object), validate=False)

    stamps = [pa.timestamp("us"), *([pa.timestamp("us", "UTC")] if zoned else [])]
    columns = {
        "series_id": repeated([each.id for each in packed]),
        "date": _parsed([each.dates for each in packed], stamps),
        "value": _parsed([each.values for each in packed], [pa.float64()]),
        **{level: repeated([each.path[depth] for each in packed]) for depth, level in enumerate(levels)},
    }
    return pd.DataFrame(columns, copy=False)


def _parsed(texts: list[str], types: Sequence[pa.DataType]) -> Any:
    cells = pc.split_pattern(pa.array(texts, pa.large_string()), SEPARATOR).flatten()
    empty = pc.equal(pc.binary_length(cells), 0)
    if pc.any(empty).as_py():
        cells = pc.if_else(empty, None, cells)
    for kind in types:
        with suppress(pa.ArrowInvalid):
            return cells.cast(kind).to_pandas()
    return cells.dictionary_encode().to_pandas()
