"""What a run found, set against the published run before it."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.notices import Notice
from cashcast.results import SERIES
from cashcast.runs import Run
from cashcast.sql import Store

_SAME_SHIFT_PERIODS = 7  # The date of a shift moves a little as more history arrives.
# These are long enough for a shift to be confirmed, and short enough for it to be news.
_RECENT_PERIODS = {"D": 56, "W": 13, "M": 6}
_DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Counts:
    """The series of one run, counted."""

    series: int
    inactive: int
    fallbacks: int
    shifted: int
    methods: tuple[tuple[str, int], ...]

    @classmethod
    def of(cls, nodes: pd.DataFrame) -> "Counts":
        series = nodes[nodes["level"] == SERIES]
        return cls(
            series=len(series),
            inactive=int((series["status"] == "inactive").sum()),
            fallbacks=int((series["status"] == "fallback").sum()),
            shifted=int(series["shift_date"].count()),
            methods=tuple((str(method), int(count)) for method, count in series["method"].value_counts().items()),
        )

    @property
    def fallback_share(self) -> float:
        return self.fallbacks / max(self.series - self.inactive, 1)


@dataclass(frozen=True)
class Changes:
    """`before` is None on a store's first run, when every shift since `recent_since` is new."""

    now: Counts
    before: Counts | None
    recent_since: date
    new_shifts: pd.DataFrame
    fallbacks: pd.DataFrame
    notices: tuple[Notice, ...]


def find_changes(store: Store, run: Run, previous: Run | None) -> Changes:
    columns = ["level", "node", "status", "method", "shift_date"]
    nodes = store.read("series", run.id, columns=[*columns, "shift_ratio", "reason"])
    earlier = store.read("series", previous.id, columns=columns) if previous else nodes[columns].head(0)
    both = nodes.merge(earlier, on=["level", "node"], how="left", suffixes=("", "_before"))

    assert run.frequency is not None
    assert run.as_of is not None
    slack = pd.Timedelta(days=_SAME_SHIFT_PERIODS * _DAYS_A_YEAR / run.frequency.per_year)
    since = run.frequency.date(run.frequency.period(run.as_of) - _RECENT_PERIODS[run.frequency.unit])
    recent = both["shift_date"] >= pd.Timestamp(since)
    known_before = both["shift_date"] <= both["shift_date_before"] + slack
    shifts = both[recent & ~known_before]
    fallbacks = both[(both["status"] == "fallback") & (both["level"] == SERIES)]
    fallbacks = fallbacks.assign(new=fallbacks["status_before"] != "fallback")
    notices = store.read("notices", run.id, columns=["kind", "message"])
    return Changes(
        now=Counts.of(nodes),
        before=Counts.of(earlier) if len(earlier) else None,
        recent_since=since,
        new_shifts=shifts.sort_values(["shift_date", "node"], ascending=[False, True]),
        fallbacks=fallbacks.sort_values(["new", "node"], ascending=[False, True]),
        notices=tuple(map(Notice, notices["kind"], notices["message"])),
    )
