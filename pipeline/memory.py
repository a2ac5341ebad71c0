"""History that is already in memory, as a source of chunks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from cashcast.frequency import day_number
from cashcast.history import Observations


@dataclass(frozen=True)
class MemoryPart:
    observations: Observations
    start: int
    stop: int

    def read(self, until: date | None) -> Observations:
        whole, own = self.observations, slice(self.start, self.stop)
        rows = (whole.series >= self.start) & (whole.series < self.stop)
        if until:
            rows &= whole.days <= day_number(until)
        kept = np.flatnonzero(rows)
        part = replace(whole, series=whole.series[kept] - self.start, days=whole.days[kept], values=whole.values[kept])
        return replace(part, ids=whole.ids[own], paths=whole.paths[own], notices=() if self.start else whole.notices)


@dataclass(frozen=True)
class MemorySource:
    observations: Observations
    levels: tuple[str, ...]

    def parts(self, size: int) -> Sequence[MemoryPart]:
        count = len(self.observations.ids)
        return [MemoryPart(self.observations, start, min(start + size, count)) for start in range(0, count, size)]
