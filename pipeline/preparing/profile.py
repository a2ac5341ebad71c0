"""What a chunk's rows say about the whole table: its series, its dates, and what its gaps mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.frequency import Frequency
from cashcast.history import DEPOSITS, Observations
from cashcast.notices import Notice
from cashcast.pipeline.preparing.opening_hours import keeps_hours

_RECENT = 28  # periods that show how many series usually report: four of each weekday
_QUORUM = 0.5  # of the usual number; a feed that is still loading has fewer, and a day with some faults has more
_FEW = 3  # rows or steps, which are too few to show a rhythm
_FAR_STEP = 4  # times the longest usual step between dates; a long holiday is less


@dataclass(frozen=True)
class DataProfile:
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
    covariates: frozenset[str]
    predictors: frozenset[str]
    positives: int
    negatives: int
    keeping_hours: int


def net_outflows(observations: Observations) -> Floats:
    """For each row, the payout less any deposits. The two move together, so neither is forecast alone."""
    if DEPOSITS not in observations.covariates:
        return observations.values
    return observations.values - np.nan_to_num(observations.covariates[DEPOSITS])


def profile_data(observations: Observations) -> DataProfile:
    known = ~np.isnan(observations.values)
    series, days = observations.series[known], observations.days[known]
    size, origin = len(observations.ids), days.min(initial=0)
    first, last = np.full(size, np.iinfo(np.int64).max), np.full(size, np.iinfo(np.int64).min)
    np.minimum.at(first, series, days)
    np.maximum.at(last, series, days)
    counts = np.bincount(days - origin)
    return DataProfile(
        observations.ids,
        observations.paths,
        first,
        last,
        np.bincount(series, minlength=size),
        np.flatnonzero(counts) + origin,
        counts[counts > 0],
        bool((net_outflows(observations) == 0).any()),
        observations.transactions,
        observations.notices,
        frozenset(observations.covariates),
        frozenset(observations.predictors),
        int(np.count_nonzero(observations.values > 0)),
        int(np.count_nonzero(observations.values < 0)),
        int(keeps_hours(observations).sum()),
    )


def merge(profiles: Sequence[DataProfile]) -> DataProfile:
    days, positions = np.unique(np.concatenate([each.days for each in profiles]), return_inverse=True)
    return DataProfile(
        tuple(name for each in profiles for name in each.ids),
        tuple(path for each in profiles for path in each.paths),
        np.concatenate([each.first for each in profiles]),
        np.concatenate([each.last for each in profiles]),
        np.concatenate([each.rows for each in profiles]),
        days,
        np.bincount(positions, np.concatenate([each.counts for each in profiles])).astype(np.int64),
        any(each.has_zero for each in profiles),
        any(each.transactions for each in profiles),
        tuple(dict.fromkeys(notice for each in profiles for notice in each.notices)),
        frozenset(name for each in profiles for name in each.covariates),
        frozenset(name for each in profiles for name in each.predictors),
        sum(each.positives for each in profiles),
        sum(each.negatives for each in profiles),
        sum(each.keeping_hours for each in profiles),
    )


def latest_reported(profile: DataProfile, frequency: Frequency, today: date) -> int:
    """The latest period before today's for which the fleet, and not just a stray row or an early few, has reported."""
    periods, positions = np.unique(frequency.periods(profile.days), return_inverse=True)
    counts = np.bincount(positions, profile.counts)
    past = int(np.searchsorted(periods, frequency.period(today))) or len(periods)
    for at in range(past - 1, 0, -1):
        before = slice(max(at - _RECENT, 0), at)
        alike = counts[before][(periods[at] - periods[before]) % frequency.season == 0]
        usual = np.quantile(alike if len(alike) > 1 else counts[before], 0.25)
        stray = counts[at] == 1 and _is_far_after(periods[before.start : at + 1], frequency)
        if counts[at] >= _QUORUM * usual and not stray:
            return int(periods[at])
    return int(periods[0])


def _is_far_after(periods: Ints, frequency: Frequency) -> bool:
    """Whether the last period comes over a fortnight after the others, and far later than their longest steps."""
    steps = np.diff(periods)
    return len(steps) > _FEW and steps[-1] > max(_FAR_STEP * np.quantile(steps[:-1], 0.9), frequency.per_year / 26)


def gaps_are_zero(profile: DataProfile, frequency: Frequency, last_period: int) -> bool:
    """Transactions, or a table with no zero whose typical series lacks over a third of its periods."""
    if profile.transactions or profile.has_zero:
        return profile.transactions
    seen = profile.rows > 0
    rows = profile.rows[seen]
    first, last = frequency.periods(profile.first[seen]), frequency.periods(profile.last[seen])
    span = np.where(rows > _FEW, last, np.maximum(last, last_period)) - first + 1
    return bool(np.median(1 - rows / span) > 1 / 3)
