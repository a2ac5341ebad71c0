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
        own = np.flatnonzero(np.bincount(whole.series[kept], minlength=len(whole.ids)))
        positions = np.full(len(whole.ids), -1)
        positions[own] = np.arange(len(own))
        return Observations(
            ids=tuple(whole.ids[series] for series in own),
            paths=tuple(whole.paths[series] for series in own),
            series=positions[whole.series[kept]],
            days=whole.days[kept],
            values=whole.values[kept],
            transactions=whole.transactions,
            notices=() if self.start else whole.notices,
            covariates={name: column[kept] for name, column in whole.covariates.items()},
            predictors={name: each.renumbered(positions) for name, each in whole.predictors.items()},
        )


@dataclass(frozen=True)
class MemorySource:
    observations: Observations
    levels: tuple[str, ...]

    def parts(self, size: int) -> Sequence[MemoryPart]:
        count = len(self.observations.ids)
        return [MemoryPart(self.observations, start, min(start + size, count)) for start in range(0, count, size)]
