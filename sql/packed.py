"""Reading history a series at a time.

A driver spends a microsecond on each row that it returns, holding the GIL. So the database joins a series' dates, and
its values, into one text each, and Arrow splits and parses them.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.frames import observations_from_frame
from cashcast.history import KnownAhead, Observations
from cashcast.notices import Notice
from cashcast.settings.columns import HistoryColumns
from cashcast.sql.dialects.base import SEPARATOR
from cashcast.uptime import SHARES, UptimeScale


class Packed(NamedTuple):
    """The rows of one series under one path. Blank text is a missing id or parent.

    numbers  one text for each of `number_columns`
    key      the id as the driver gave it
    """

    id: str
    path: tuple[str, ...]
    rows: int
    dates: str
    numbers: tuple[str, ...]
    key: object

    @property
    def is_whole(self) -> bool:
        return all(cells.count(SEPARATOR) == self.rows - 1 for cells in (self.dates, *self.numbers))


def number_columns(columns: HistoryColumns) -> list[str]:
    """The columns of numbers, in the order in which they are packed."""
    return [columns.value or "value", *columns.covariates.values(), *columns.predictors]


def unpack(
    packed: Sequence[Packed], columns: HistoryColumns, until: date | None, scale: UptimeScale = SHARES
) -> Observations:
    """What cannot be used is set aside with a notice."""
    garbled = {each.id for each in packed if not each.is_whole}
    frame = as_frame([each for each in packed if each.id not in garbled], columns)
    read = observations_from_frame(frame, until=until, columns=columns, lenient=True, scale=scale)
    message = "Set aside the series {!r}: a date or value holds a control character, or it has too many rows."
    notices = [*read.notices, *(Notice("set_aside", message.format(name), name) for name in sorted(garbled))]
    if columns.timezone and len(frame) and pd.api.types.is_datetime64_dtype(frame[columns.date or "date"]):
        cause = f"The times in {columns.date!r} have no offset, so they are taken to be in {columns.timezone} already."
        notices.append(Notice("choice", f"{cause} If they are not, convert them in --source-query."))
    return replace(read, notices=tuple(notices))


def as_frame(packed: Sequence[Packed], columns: HistoryColumns) -> pd.DataFrame:
    """The rows as the table has them. A column that will not parse stays text."""
    packed = sorted(packed, key=lambda each: each[:-1])
    counts = np.array([each.rows for each in packed], np.int64)

    def repeated(labels: list[str]) -> "pd.Categorical[Any]":
        codes, names = pd.factorize(np.array(labels, dtype=object))
        return pd.Categorical.from_codes(np.repeat(codes, counts), pd.Index(names, dtype=object), validate=False)

    stamps = [pa.timestamp("us"), *([pa.timestamp("us", "UTC")] if columns.timezone else [])]
    cells = {level: repeated([each.path[depth] for each in packed]) for depth, level in enumerate(columns.levels)}
    cells[columns.id or "series_id"] = repeated([each.id for each in packed])
    cells[columns.date or "date"] = _parsed([each.dates for each in packed], stamps)
    for position, name in enumerate(number_columns(columns)):
        cells[name] = _parsed([each.numbers[position] for each in packed], [pa.float64()])
    return pd.DataFrame(cells, copy=False)


def _parsed(texts: list[str], types: Sequence[pa.DataType]) -> Any:
    """Most series have the very same dates, so each distinct text is parsed once."""
    position: dict[str, int] = {}
    order = np.array([position.setdefault(text, len(position)) for text in texts], np.int64)
    lists = pc.split_pattern(pa.array(list(position), pa.large_string()), SEPARATOR)
    cells = _typed(lists.flatten(), types)
    return pa.ListArray.from_arrays(lists.offsets, cells).take(order).flatten().to_pandas()


def _typed(cells: pa.Array, types: Sequence[pa.DataType]) -> pa.Array:
    empty = pc.equal(pc.binary_length(cells), 0)
    if pc.any(empty).as_py():
        cells = pc.if_else(empty, None, cells)
    for kind in types:
        with suppress(pa.ArrowInvalid):
            return cells.cast(kind)
    return cells.dictionary_encode()


def joined(batches: Iterable[Observations]) -> Observations:
    """Batches that share no series, as one."""
    reads = list(batches)
    if len(reads) == 1:
        return reads[0]
    firsts = np.cumsum([0] + [len(read.ids) for read in reads[:-1]])

    def predictor(name: str) -> KnownAhead:
        parts = [read.predictors[name] for read in reads]
        return KnownAhead(
            series=np.concatenate([part.series + first for part, first in zip(parts, firsts, strict=True)]),
            days=np.concatenate([part.days for part in parts]),
            values=np.concatenate([part.values for part in parts]),
        )

    return Observations(
        ids=tuple(name for read in reads for name in read.ids),
        paths=tuple(path for read in reads for path in read.paths),
        series=np.concatenate([read.series + first for read, first in zip(reads, firsts, strict=True)]),
        days=np.concatenate([read.days for read in reads]),
        values=np.concatenate([read.values for read in reads]),
        transactions=any(read.transactions for read in reads),
        notices=tuple(notice for read in reads for notice in read.notices),
        covariates={name: np.concatenate([read.covariates[name] for read in reads]) for name in reads[0].covariates},
        predictors={name: predictor(name) for name in reads[0].predictors},
    )
