"""History that is already in memory, as a source of chunks."""

from collections.abc import Sequence
from dataclasses import dataclass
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
        whole = self.observations
        rows = (whole.series >= self.start) & (whole.series < self.stop)
        kept = np.flatnonzero(rows & (whole.days <= day_number(until)) if until else rows)
        series = whole.series[kept] - self.start
        present = np.bincount(series, minlength=self.stop - self.start) > 0
        own = (self.start + np.flatnonzero(present)).tolist()
        return Observations(
            tuple(whole.ids[i] for i in own),
            tuple(whole.paths[i] for i in own),
            (present.cumsum() - 1)[series],
            whole.days[kept],
            whole.values[kept],
            whole.transactions,
            () if self.start else whole.notices,
            {name: column[kept] for name, column in whole.covariates.items()},
        )


@dataclass(frozen=True)
class MemorySource:
    observations: Observations
    levels: tuple[str, ...]

    def parts(self, size: int) -> Sequence[MemoryPart]:
        count = len(self.observations.ids)
        return [MemoryPart(self.observations, start, min(start + size, count)) for start in range(0, count, size)]
