"""The rules that turn long rows into observations, the same for a file, a DataFrame and a SQL source.

A person can mend a file or a DataFrame, so there a fault is an error. Nobody watches a run from a SQL source, so it is
read leniently: the row is set aside with a notice, and no series has any effect on another.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import InputError
from cashcast.frequency import day_date, day_number
from cashcast.history import NO_PARENT, UPTIME, Observations
from cashcast.labels import Labels
from cashcast.limits import EARLIEST_DATE, LATEST_DATE, MAX_NAME_LENGTH, MAX_VALUE
from cashcast.notices import Kind, Notice

NO_DAY = np.iinfo(np.int64).min  # numpy's NaT
UNKNOWN_MARKS = ("", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", r"\n")

_CORRECT_OR_EMPTY = "Correct it, or leave it empty."
_SUM_OR_KEEP_ONE = "If the rows are transactions, pass --transactions to sum them; otherwise keep one row a day."
_DENSE = 16  # up to this many cells a row, marking a series-by-day grid is cheaper than sorting


class RepeatedDayError(InputError):
    """A series has different values on one day. `fault` says where, without the remedy."""

    @property
    def fault(self) -> str:
        return str(self).removesuffix(f" {_SUM_OR_KEEP_ONE}")


@dataclass(frozen=True)
class Rows:
    """Typed but unchecked rows.

    days        since 1970-01-01; NO_DAY where the date is absent or unreadable
    values      NaN where unknown; inf where unreadable
    levels      top first
    times       of day, in any unit; None for plain dates
    origins     each row's place in the input, for messages; None if that is its position here
    covariates  by name, as written; NaN and inf as in `values`
    """

    ids: Labels
    days: Ints
    values: Floats
    levels: tuple[Labels, ...] = ()
    times: Ints | None = None
    origins: Ints | None = None
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    def take(self, keep: Bools | Ints) -> Self:
        if keep.dtype == bool and keep.all():
            return self
        times = None if self.times is None else self.times[keep]
        origins = (np.arange(len(self.days)) if self.origins is None else self.origins)[keep]
        levels = tuple(level.take(keep) for level in self.levels)
        covariates = {name: column[keep] for name, column in self.covariates.items()}
        return type(self)(self.ids.take(keep), self.days[keep], self.values[keep], levels, times, origins, covariates)


def observations(
    rows: Rows,
    *,
    until: date | None = None,
    transactions: bool = False,
    lenient: bool = False,
    describe: Callable[[int], str] = lambda origin: f"row {origin + 1}",
) -> Observations:
    """One value for each series and day up to `until`. `describe` words a row's origin for messages.

    Rows are summed if `transactions` is set or a series has several times of day.
    """
    validator = _Validator(lenient, describe)
    rows = _usable(rows, until, validator)
    paths = _paths(rows, validator)
    summed = np.full(len(rows.ids.names), True) if transactions else several_times(rows)
    if not lenient:
        summed[:] = summed.any()
    series, days, values = _one_a_day(rows, summed, validator)
    covariates = {name: _daily_means(rows, column, len(days)) for name, column in rows.covariates.items()}
    notices = tuple(validator.notices)
    return Observations(rows.ids.names, paths, series, days, values, bool(summed.any()), notices, covariates)


def several_times(rows: Rows) -> Bools:
    """For each of `rows.ids.names`, whether it has more than one time of day."""
    several = np.zeros(len(rows.ids.names), bool)
    if rows.times is not None:
        some_time = np.zeros(len(several), np.int64)
        some_time[rows.ids.codes] = rows.times
        several[rows.ids.codes[rows.times != some_time[rows.ids.codes]]] = True
    return several


@dataclass
class _Validator:
    """Raises a fault, or when lenient notes it once for each series."""

    lenient: bool
    describe: Callable[[int], str]
    notices: list[Notice] = field(default_factory=list)

    def where(self, rows: Rows, row: int) -> str:
        return self.describe(int(row if rows.origins is None else rows.origins[row]))

    def fault(
        self, rows: Rows, faulty: Ints, cause: Callable[[int], str], remedy: str, error: type[InputError] = InputError
    ) -> None:
        if len(faulty) and not self.lenient:
            raise error(f"At {self.where(rows, faulty[0])}: {cause(faulty[0])}. {remedy}")
        for node, row, count in _by_series(rows, faulty):
            more = f" and {count - 1:,} more" if count > 1 else ""
            message = f"Set aside {self.where(rows, row)}{more}: {cause(row)}."
            self.notices.append(Notice("set_aside", message, node))

    def warn(self, kind: Kind, rows: Rows, odd: Ints, message: str) -> None:
        """`message` has a place for the count. A strict reading gives one notice for all the series."""
        groups = _by_series(rows, odd) if self.lenient else [(None, row, len(odd)) for row in odd[:1]]
        for node, row, count in groups:
            self.notices.append(Notice(kind, f"{message.format(count)}, such as {self.where(rows, row)}.", node))


def _by_series(rows: Rows, chosen: Ints) -> Iterator[tuple[str | None, int, int]]:
    """For each series among the `chosen` rows: its name, the first of them and their number."""
    codes, firsts, counts = np.unique(rows.ids.codes[chosen], return_index=True, return_counts=True)
    for code, first, count in zip(codes, firsts, counts, strict=True):
        name = rows.ids.name(code)
        yield name if name and _storable(name) else None, int(chosen[first]), int(count)


def _storable(name: str) -> bool:
    return len(name) <= MAX_NAME_LENGTH and "\0" not in name


def _unstorable(labels: Labels) -> Bools:
    bad = np.array([not _storable(name) for name in labels.names] + [False])
    return bad[labels.codes] if bad.any() else np.zeros(len(labels.codes), bool)


def _usable(rows: Rows, until: date | None, validator: _Validator) -> Rows:
    def refuse(faulty: Bools, cause: str, remedy: str = "Correct or remove the row.") -> Bools:
        validator.fault(rows, np.flatnonzero(faulty), lambda _: cause, remedy)
        return faulty

    rows = rows.take(~refuse(rows.days == NO_DAY, "the date is missing or unreadable", "Write it as YYYY-MM-DD."))
    stray = (rows.days < day_number(EARLIEST_DATE)) | (rows.days > day_number(LATEST_DATE))
    rows = rows.take(~refuse(stray, f"the date is outside the limits, {EARLIEST_DATE} to {LATEST_DATE}"))
    if until is not None:
        rows = rows.take(rows.days <= day_number(until))
    rows = rows.take(~refuse(rows.ids.codes < 0, "the series id is missing"))
    unstorable = np.logical_or.reduce([_unstorable(labels) for labels in (rows.ids, *rows.levels)])
    rows = rows.take(~refuse(unstorable, f"a name is over the limit of {MAX_NAME_LENGTH} characters, or holds a NUL"))
    wild = (rows.values > MAX_VALUE) | (rows.values < -MAX_VALUE)
    if refuse(wild, f"the value is not a number within ±{MAX_VALUE:g}", _CORRECT_OR_EMPTY).any():
        rows = replace(rows, values=np.where(wild, np.nan, rows.values))
    covariates = dict(rows.covariates)
    if UPTIME in covariates:
        shares = _as_shares(covariates[UPTIME], rows.ids.codes)
        bad = refuse(np.isinf(shares), "the uptime is not a share from 0 to 1, or a percentage", _CORRECT_OR_EMPTY)
        covariates[UPTIME] = np.where(bad, np.nan, shares)
    return replace(rows, ids=rows.ids.compact(), covariates=covariates)


def _as_shares(numbers: Floats, series: Ints) -> Floats:
    """A series with any number above 1 is in percent."""
    valid = (numbers >= 0) & (numbers <= 100)
    in_percent = np.isin(series, np.unique(series[valid & (numbers > 1)]))
    return np.where(valid | np.isnan(numbers), numbers / np.where(in_percent, 100, 1), np.inf)


def _paths(rows: Rows, validator: _Validator) -> tuple[tuple[str | None, ...], ...]:
    if not rows.levels:
        return ((),) * len(rows.ids.names)
    parents = [_parents(rows, level, validator) for level in rows.levels]
    paths = tuple(zip(*parents, strict=True))
    validator.notices += orphan_notices(rows.ids.names, paths)
    return paths


def orphan_notices(ids: Sequence[str], paths: Sequence[Sequence[str | None]]) -> list[Notice]:
    orphans = [name for name, path in zip(ids, paths, strict=True) if None in path]
    if not orphans:
        return []
    message = f"{len(orphans):,} series with no parent put under {NO_PARENT}, such as {min(orphans)!r}."
    return [Notice("hierarchy", message, orphans[0] if len(orphans) == 1 else None)]


def _parents(rows: Rows, level: Labels, validator: _Validator) -> list[str | None]:
    """Each series' value at one level. A blank cell claims nothing."""
    series = rows.ids.codes
    parent = np.full(len(rows.ids.names), -1)
    np.maximum.at(parent, series, level.codes)
    disputed = np.unique(series[(level.codes != parent[series]) & (level.codes >= 0)])
    if len(disputed):
        claims = np.flatnonzero(np.isin(series, disputed) & (level.codes >= 0))
        alphabetical = np.argsort(np.argsort(level.names))  # breaks a tie whatever the order of the rows
        claims = claims[np.lexsort((alphabetical[level.codes[claims]], rows.days[claims], series[claims]))]
        for own in np.split(claims, np.flatnonzero(np.diff(series[claims])) + 1):
            latest = own[-1]
            earlier = own[level.codes[own] != level.codes[latest]][-1]
            name, old, new = rows.ids.names[series[latest]], *(level.names[level.codes[r]] for r in (earlier, latest))
            if not validator.lenient:
                raise InputError(
                    f"Series {name!r} is under two parents: {old!r} at {validator.where(rows, earlier)} "
                    f"and {new!r} at {validator.where(rows, latest)}. Give it one parent throughout."
                )
            parent[series[latest]] = level.codes[latest]
            message = f"Series {name!r} is under both {old!r} and {new!r}; the latest, {new!r}, is used."
            validator.notices.append(Notice("hierarchy", message, name))
    return [level.name(code) for code in parent]


def _distinct(keys: Ints, cells: int) -> bool:
    if (keys[1:] > keys[:-1]).all():
        return True
    if cells > _DENSE * len(keys):
        return bool(np.diff(np.sort(keys)).all())
    seen = np.zeros(cells, bool)
    seen[keys] = True
    return bool(np.count_nonzero(seen) == len(keys))


def _daily_means(rows: Rows, column: Floats, count: int) -> Floats:
    """A covariate, in the order of the `count` rows that `_one_a_day` gives."""
    if count == len(column):
        return column
    _, day = np.unique(rows.ids.codes * (np.ptp(rows.days) + 1) + rows.days, return_inverse=True)
    given = np.bincount(day, ~np.isnan(column))
    means: Floats = np.bincount(day, np.nan_to_num(column)) / np.where(given > 0, given, np.nan)
    return means


def _one_a_day(rows: Rows, summed: Bools, validator: _Validator) -> tuple[Ints, Ints, Floats]:
    """Series, days and values, with the rows that share a day summed or collapsed."""
    series, days = rows.ids.codes, rows.days
    span = int(np.ptp(days)) + 1 if len(days) else 0
    keys = series * span + days
    if not len(keys) or _distinct(keys - days.min(), len(summed) * span):
        return series, days, rows.values
    order = np.argsort(keys, kind="stable")
    opens = np.append(True, np.diff(keys[order]) != 0)
    starts, group, values = np.flatnonzero(opens), np.cumsum(opens) - 1, rows.values[order]
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    adds = summed[series[order[starts]]]
    clash = ~adds & (low < high)

    def two_values(row: int) -> str:
        at = np.searchsorted(keys[order[starts]], keys[row])
        name, day = rows.ids.names[series[row]], day_date(days[row])
        return f"series {name!r} has different values on {day}, {low[at]:.15g} and {high[at]:.15g}"

    validator.fault(rows, np.sort(order[clash[group] & ~opens]), two_values, _SUM_OR_KEEP_ONE, RepeatedDayError)
    repeats = np.sort(order[(~adds & ~clash)[group] & ~opens])
    validator.warn("duplicate", rows, repeats, "Collapsed {:,} duplicate row(s) that repeat a series, day and value")
    partial = np.sort(order[(adds & ~np.isnan(low))[group] & np.isnan(values)])
    validator.warn("set_aside", rows, partial, "Left {:,} transaction(s) of unknown value out of their day's sum")
    sums = np.add.reduceat(np.nan_to_num(values), starts)
    daily = np.where(clash | np.isnan(low), np.nan, np.where(adds, sums, low))
    return series[order[starts]], days[order[starts]], daily
