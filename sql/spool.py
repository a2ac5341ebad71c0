"""One pass over a source that cannot be searched by id. A scan for each part would take quadratic time."""

import pickle
import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import IO

from cashcast.sql.database import Database
from cashcast.sql.packed import Layout, Packed


class Spool:
    """The first reader copies the source to a temporary file, which has no name and so outlives no crash."""

    def __init__(self, database: Database, layout: Layout) -> None:
        self._database = database
        self._layout = layout
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._until = date.min
        self._offsets: dict[str, list[int]] = {}

    def read(self, ids: Iterable[str], until: date | None) -> list[Packed]:
        """These series, with at least their rows up to `until`."""
        with self._lock:
            file = self._file if self._file and (until or date.max) <= self._until else self._fill(until)
            packed = []
            for offset in sorted(offset for name in ids for offset in self._offsets.get(name, ())):
                file.seek(offset)
                packed.append(pickle.load(file))
            return packed

    def _fill(self, until: date | None) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        offsets = defaultdict(list)
        with self._database.reading() as connection:
            for packed in self._layout.every(connection, until):
                offsets[packed.id].append(file.tell())
                pickle.dump(packed, file)
        self._file, self._until, self._offsets = file, until or date.max, offsets
        return file
