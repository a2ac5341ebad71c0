"""A scan's rows as observations, as often as they are wanted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from cashcast.arrays import Bools
from cashcast.files.hierarchy import SeriesPaths
from cashcast.files.history.counter import rises
from cashcast.files.history.scan import Scan
from cashcast.history import Observations
from cashcast.labels import Labels
from cashcast.observing import observations
from cashcast.rows import Rows
from cashcast.uptime import SHARES, UptimeScale


@dataclass(frozen=True)
class Batches:
    """`totals` marks the series to leave out. The rows of a day are added up if they are `summed`."""

    scan: Scan
    hierarchy: SeriesPaths | None
    totals: Bools
    summed: bool
    counter: bool
    scale: UptimeScale = SHARES

    def rows(self) -> Iterator[Rows]:
        for batch in self.scan.batches():
            rows = batch.take(~self.totals[batch.ids.codes])
            if len(rows.days):
                yield self._placed(replace(rows, ids=rows.ids.compact()))

    def observe(self, rows: Rows) -> Observations:
        rows, notices = rises(rows) if self.counter else (rows, [])
        found = observations(rows, describe=self.scan.describe, scale=self.scale, transactions=self.summed)
        return replace(found, notices=(*notices, *found.notices))

    def _placed(self, rows: Rows) -> Rows:
        if self.hierarchy is None:
            return rows
        nowhere = (None,) * len(self.hierarchy.levels)
        paths = [self.hierarchy.paths.get(name, nowhere) for name in rows.ids.names]
        return replace(rows, levels=tuple(Labels.coded(rows.ids.codes, level) for level in zip(*paths, strict=True)))
