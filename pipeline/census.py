"""What a chunk's rows say about the whole table: its series, its dates, and what its gaps mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cashcast.arrays import Ints
from cashcast.frequency import Frequency
from cashcast.history import Observations
from cashcast.notices import Notice

_RECENT = 28  # reported periods that show how many series usually report
_QUORUM = 0.5  # of those


@dataclass(frozen=True)
class Census:
    """`first`, `last` and `rows` are for each series, `counts` for each of `days`. Unknown values are not counted."""

    ids: tuple[str, ...]
    paths: tuple[tuple[str | None, ...], ...]
    first: Ints
    last: Ints
    rows: Ints
    days: Ints
    counts: Ints
    has_zero: bool
    transactions: bool
    notices: tuple[Notice, ...]


def take_census(observations: Observations) -> Census:
    known = ~np.isnan(observations.values)
    series, days = observations.series[known], observations.days[known]
    size, origin = len(observations.ids), days.min(initial=0)
    first, last = np.full(size, np.iinfo(np.int64).max), np.full(size, np.iinfo(np.int64).min)
    np.minimum.at(first, series, days)
    np.maximum.at(last, series, days)
    counts = np.bincount(days - origin)
    return Census(
        observations.ids,
        observations.paths,
        first,
        last,
        np.bincount(series, minlength=size),
        np.flatnonzero(counts) + origin,
        counts[counts > 0],
        bool((observations.values == 0).any()),
        observations.transactions,
        observations.notices,
    )


def merge(censuses: Sequence[Census]) -> Census:
    days, positions = np.unique(np.concatenate([each.days for each in censuses]), return_inverse=True)
    return Census(
        tuple(name for each in censuses for name in each.ids),
        tuple(path for each in censuses for path in each.paths),
        np.concatenate([each.first for each in censuses]),
        np.concatenate([each.last for each in censuses]),
        np.concatenate([each.rows for each in censuses]),
        days,
        np.bincount(positions, np.concatenate([each.counts for each in censuses])).astype(np.int64),
        any(each.has_zero for each in censuses),
        any(each.transactions for each in censuses),
        tuple(dict.fromkeys(notice for each in censuses for notice in each.notices)),
    )


def latest_reported(census: Census, frequency: Frequency, today: date) -> int:
    """The latest period before today's for which the fleet, and not just a stray row or an early few, has reported."""
    periods, positions = np.unique(frequency.periods(census.days), return_inverse=True)
    counts = np.bincount(positions, census.counts)
    past = int(np.searchsorted(periods, frequency.period(today))) or len(periods)
    for at in range(past - 1, 0, -1):
        before = slice(max(at - _RECENT, 0), at)
        alike = counts[before][(periods[at] - periods[before]) % frequency.season == 0]
        usual = np.quantile(alike if len(alike) > 1 else counts[before], 0.25)
        steps = np.diff(periods[before.start : at + 1])
        alone = (
            counts[at] == 1
            and len(steps) > 3
            and steps[-1] > max(4 * np.quantile(steps[:-1], 0.9), frequency.per_year / 26)
        )
        if counts[at] >= _QUORUM * usual and not alone:
            return int(periods[at])
    return int(periods[0])


def gaps_are_zero(census: Census, frequency: Frequency, last_period: int) -> bool:
    """Transactions, or a table with no zero whose typical series lacks over a third of its periods."""
    if census.transactions or census.has_zero:
        return census.transactions
    seen = census.rows > 0
    rows, first, last = census.rows[seen], frequency.periods(census.first[seen]), frequency.periods(census.last[seen])
    span = np.where(rows > 3, last, np.maximum(last, last_period)) - first + 1  # a few rows say nothing of their end
    return bool(np.median(1 - rows / span) > 1 / 3)
