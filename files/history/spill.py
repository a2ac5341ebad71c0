"""Rows put by as they are parsed and handed back by series, so that memory does not grow with the file."""

from collections.abc import Iterator
from itertools import pairwise
from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

from cashcast.arrays import Ints

Records = NDArray[np.void]

BATCH_ROWS = 1_000_000  # checking them takes about 100 MB, whatever the size of the file
IN_MEMORY = 2**26  # bytes; more go to a temporary file, which has no name and so cannot be left behind
_STRIDE = 16  # series that always travel together; it keeps the index small


class Spill:
    """Records with a `series` field, kept as one sorted run for each block that was added."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._runs: list[tuple[int, Ints]] = []  # a run's first byte, and the row at which each stride starts
        self._dtype = np.dtype(np.void)

    def add(self, records: Records) -> None:
        if not len(records):
            return
        strides = records["series"] // _STRIDE
        if (strides[1:] < strides[:-1]).any():
            records = records.take(np.argsort(strides, kind="stable"))
        self._dtype = records.dtype
        self._runs.append((self._file.tell(), np.append(0, np.cumsum(np.bincount(strides)))))
        self._file.write(records.tobytes())

    def batches(self) -> Iterator[Records]:
        """About BATCH_ROWS at a time. Each series is whole in one batch, with its rows in the order they came."""
        if not self._runs:
            return
        strides = max(len(starts) for _, starts in self._runs) - 1
        rows_before = np.zeros(strides + 1, np.int64)
        for _, starts in self._runs:
            rows_before += np.pad(starts, (0, strides + 1 - len(starts)), "edge")
        cuts = np.flatnonzero(np.diff(rows_before[:-1] // BATCH_ROWS)) + 1
        for first, last in pairwise([0, *cuts, strides]):
            parts = []
            for offset, starts in self._runs:
                begin, end = starts[np.minimum([first, last], len(starts) - 1)] * self._dtype.itemsize
                self._file.seek(offset + begin)
                parts.append(self._file.read(end - begin))
            yield np.frombuffer(b"".join(parts), self._dtype)

    def close(self) -> None:
        self._file.close()
