"""A source's rows, fetched in one pass and handed out by series."""

import pickle
import tempfile
import threading
import weakref
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date

from cashcast.sql.packed import Packed

_BYTES_IN_MEMORY = 2**26  # a chunk of two years' daily history fits, and never touches the disk
_ROWS_A_BATCH = 2_000_000  # a chunk of daily history, but only some weeks of the same chunk's transactions


class Spool:
    """What is large goes to a file, which has no name and so outlives no crash. `keys` are the ids as they came."""

    def __init__(self, rows: Iterable[Packed]) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._offsets: defaultdict[str, list[int]] = defaultdict(list)
        self._rows: Counter[str] = Counter()
        self.keys: set[object] = set()
        for packed in rows:
            self.keys.add(packed.key)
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
    """The rows of several parts, fetched by whichever is read first. `fetch` gives at least those up to a date."""

    def __init__(self, fetch: Callable[[date | None], Spool]) -> None:
        self._fetch = fetch
        self._lock = threading.Lock()
        self._spool: Spool | None = None
        self._until = date.min

    def covering(self, until: date | None) -> Spool:
        with self._lock:
            if self._spool is None or self._until < (until or date.max):
                self._spool, self._until = self._fetch(until), until or date.max
            return self._spool
