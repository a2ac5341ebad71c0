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
from cashcast.history import Observations
from cashcast.notices import Notice
from cashcast.sql.dialects.base import SEPARATOR


class Packed(NamedTuple):
    """The rows of one series under one path. Blank text is a missing id or parent."""

    id: str
    path: tuple[str, ...]
    rows: int
    dates: str
    values: str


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
    return Observations(
        ids=tuple(name for read in reads for name in read.ids),
        paths=tuple(path for read in reads for path in read.paths),
        series=np.concatenate([read.series + first for read, first in zip(reads, firsts, strict=True)]),
        days=np.concatenate([read.days for read in reads]),
        values=np.concatenate([read.values for read in reads]),
        transactions=any(read.transactions for read in reads),
        notices=tuple(notice for read in reads for notice in read.notices),
    )
