"""What was found in a file, in words for the user to check."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cashcast.arrays import Ints
from cashcast.files.cells.kinds import Kind
from cashcast.files.hierarchy import Hierarchy
from cashcast.files.layout.roles import Layout
from cashcast.files.layout.table import Column, Table
from cashcast.frames import shown
from cashcast.frequency import Unit, day_date, day_number, infer_frequency
from cashcast.history import Observations
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.notices import Notice

_FIRST_DAY = day_number(EARLIEST_DATE)
_MOST_LISTED = 6  # columns; more would not fit on the summary's line
_LONG_SILENCE = 5 * 365  # days with no row at all: more likely a mistyped year than a pause


@dataclass(frozen=True)
class DataProfile:
    """What a file's observations add up to. `counts` is the number of rows on each of the distinct `days`."""

    ids: frozenset[str]
    unknown: int
    days: Ints
    counts: Ints
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, batches: Iterable[Observations]) -> Self:
        ids: set[str] = set()
        unknown = 0
        counts = np.zeros(day_number(LATEST_DATE) - _FIRST_DAY + 1, np.int64)
        notices: list[Notice] = []
        for batch in batches:
            ids.update(batch.ids)
            unknown += int(np.isnan(batch.values).sum())
            counts += np.bincount(batch.days - _FIRST_DAY, minlength=len(counts))
            notices += batch.notices
        days = np.flatnonzero(counts) + _FIRST_DAY
        for gap in np.flatnonzero(np.diff(days) > _LONG_SILENCE):
            between = f"{day_date(days[gap])} and {day_date(days[gap + 1])}"
            notices.append(Notice("stale", f"No row lies between {between}. Check that neither year is mistyped."))
        return cls(frozenset(ids), unknown, days, counts[days - _FIRST_DAY], tuple(notices))

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    def describe(self, unit: Unit | None, transactions: bool) -> str:
        frequency = "daily" if transactions and not unit else infer_frequency(self.days, self.counts, unit).adjective
        summed = " summed from transactions" if transactions else ""
        unknown = f" ({self.unknown:,} unknown)" if self.unknown else ""
        span = f"{day_date(self.days[0])} to {day_date(self.days[-1])}"
        return f"History: {len(self.ids):,} series, {frequency}, {self.rows:,} values{summed}{unknown}, {span}"


def describe_layout(table: Table, layout: Layout, hierarchy: Hierarchy | None) -> list[str]:
    header = f"header at {table.grid.place(table.header_line).partition(' of ')[0]}" if table.header_line else ""
    header = header if table.has_header else "no header"
    one_series = not layout.id and len(layout.values) == 1
    shape = "one series, named after its column" if one_series else layout.shape.value
    roles = {
        "id": [layout.id],
        "date": [layout.date],
        "time": [layout.clock],
        "value" if len(layout.values) == 1 else "values": layout.values,
        "levels": layout.levels,
    }
    used = {column.position for column in layout.used}
    roles["not used:"] = [c for c in table.columns if c.position not in used and (c.header or c.kind is not Kind.EMPTY)]
    columns = [f"{role} {_listed(named)}" for role, each in roles.items() if (named := list(filter(None, each)))]
    lines = [
        f"File: {'; '.join(filter(None, (table.grid.description, header, shape)))}",
        f"Columns: {'; '.join(columns)}",
    ]
    return [*lines, f"Levels, from the hierarchy file: {', '.join(hierarchy.levels)}"] if hierarchy else lines


def _listed(columns: Sequence[Column]) -> str:
    names = [shown(column.name) for column in columns]
    return ", ".join(names) if len(names) <= _MOST_LISTED else f"{names[0]} to {names[-1]} ({len(names):,} columns)"
