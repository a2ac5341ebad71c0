"""What an ingest's observations add up to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cashcast.arrays import Ints
from cashcast.frequency import Unit, day_date, day_number, infer_frequency
from cashcast.history import Observations
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.notices import Notice

_FIRST_DAY = day_number(EARLIEST_DATE)
_LONG_SILENCE = 5 * 365  # days with no row at all: more likely a mistyped year than a pause


@dataclass(frozen=True)
class FileProfile:
    """`counts` is the number of rows on each of the distinct `days`."""

    ids: frozenset[str]
    unknown: int
    positive: int
    negative: int
    days: Ints
    counts: Ints
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, batches: Iterable[Observations]) -> Self:
        ids: set[str] = set()
        unknown = positive = negative = 0
        counts = np.zeros(day_number(LATEST_DATE) - _FIRST_DAY + 1, np.int64)
        notices: list[Notice] = []
        for batch in batches:
            ids.update(batch.ids)
            unknown += int(np.isnan(batch.values).sum())
            positive += int((batch.values > 0).sum())
            negative += int((batch.values < 0).sum())
            counts += np.bincount(batch.days - _FIRST_DAY, minlength=len(counts))
            notices += batch.notices
        days = np.flatnonzero(counts) + _FIRST_DAY
        for gap in np.flatnonzero(np.diff(days) > _LONG_SILENCE):
            between = f"{day_date(days[gap])} and {day_date(days[gap + 1])}"
            notices.append(Notice("stale", f"No row lies between {between}. Check that neither year is mistyped."))
        return cls(frozenset(ids), unknown, positive, negative, days, counts[days - _FIRST_DAY], tuple(notices))

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    def describe(self, unit: Unit | None, transactions: bool) -> str:
        frequency = "daily" if transactions and not unit else infer_frequency(self.days, self.counts, unit).adjective
        summed = " summed from transactions" if transactions else ""
        unknown = f" ({self.unknown:,} unknown)" if self.unknown else ""
        span = f"{day_date(self.days[0])} to {day_date(self.days[-1])}"
        return f"History: {len(self.ids):,} series, {frequency}, {self.rows:,} values{summed}{unknown}, {span}"
