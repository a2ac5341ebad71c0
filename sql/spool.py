"""A source's rows, fetched in one pass and handed out by series."""

import pickle
import tempfile
import threading
import weakref
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial

from cashcast.sql.database import Database
from cashcast.sql.layout import Layout
from cashcast.sql.packed import Packed

_BYTES_IN_MEMORY = 2**26
_ROWS_A_BATCH = 2_000_000  # a chunk of daily history, but only some weeks of the same chunk's transactions


class Spool:
    """At least the rows up to `until`. What is large goes to a file, which has no name and so outlives no crash."""

    def __init__(self, database: Database, layout: Layout, keys: Sequence[object] | None, until: date | None) -> None:
        self.until = until or date.max
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._offsets: defaultdict[str, list[int]] = defaultdict(list)
        self._rows: Counter[str] = Counter()
        with database.reading() as connection:
            for packed in layout.read(connection, keys, until):
                self._offsets[packed.id].append(self._file.tell())
                self._rows[packed.id] += packed.rows
                pickle.dump(packed, self._file)

    def batches(self, ids: Iterable[str]) -> Iterator[list[Packed]]:
        """Whole series, a bounded number of rows at a time. There is always one batch."""
        batch: list[Packed] = []
        rows = 0
        for name in ids:
            if batch and rows + self._rows[name] > _ROWS_A_BATCH:
                yield batch
                batch, rows = [], 0
            batch += map(self._load, self._offsets.get(name, ()))
            rows += self._rows[name]
        yield batch

    def _load(self, offset: int) -> Packed:
        with self._lock:
            self._file.seek(offset)
            packed: Packed = pickle.load(self._file)
        return packed


class SharedSpool:
    """The rows of several parts, or with no `keys` of all, fetched by whichever is read first."""

    def __init__(self, database: Database, layout: Layout, keys: Sequence[object] | None) -> None:
        self._fetch = partial(Spool, database, layout, keys)
        self._lock = threading.Lock()
        self._spool: Spool | None = None

    def covering(self, until: date | None) -> Spool:
        with self._lock:
            if self._spool is None or self._spool.until < (until or date.max):
                self._spool = self._fetch(until)
            return self._spool
