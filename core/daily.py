"""The rows that share a series and a day, made into one."""

from dataclasses import replace

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import InputError
from cashcast.frequency import day_date
from cashcast.history import DEPOSITS, KnownAhead
from cashcast.rows import RowFaults, Rows

_SUM_OR_KEEP_ONE = "If the rows are transactions, pass --transactions to sum them; otherwise keep one row a day."
_DENSE = 16  # up to this many cells a row, marking a series-by-day grid is cheaper than sorting


class RepeatedDayError(InputError):
    """A series has different values on one day. `fault` says where, without the remedy."""

    @property
    def fault(self) -> str:
        return str(self).removesuffix(f" {_SUM_OR_KEEP_ONE}")


class _Days:
    """Rows grouped by series and day.

    order     the rows, with those of one series and day side by side
    is_first  for each of `order`, whether it is the first of its day
    starts    for each day, where it begins in `order`
    day       for each of `order`, its position in `starts`
    """

    def __init__(self, keys: Ints) -> None:
        self.order = np.argsort(keys, kind="stable")
        self.is_first = np.append(True, np.diff(keys[self.order]) != 0)
        self.starts = np.flatnonzero(self.is_first)
        self.day = np.cumsum(self.is_first) - 1

    @property
    def first_rows(self) -> Ints:
        return self.order[self.starts]

    def later_rows(self, chosen_days: Bools) -> Ints:
        """All but the first row of each of these days, in the order of the input."""
        return np.sort(self.order[chosen_days[self.day] & ~self.is_first])

    def sums(self, column: Floats) -> Floats:
        return np.add.reduceat(np.nan_to_num(column[self.order]), self.starts)

    def means(self, column: Floats) -> Floats:
        known = self.sums(1.0 * ~np.isnan(column))
        return self.sums(column) / np.where(known > 0, known, np.nan)


def one_a_day(rows: Rows, summed: Bools, faults: RowFaults) -> Rows:
    """The amounts of a day are added up where its series is `summed`, and must agree elsewhere. Uptime is averaged."""
    days = _repeated_days(rows.ids.codes, rows.days)
    if days is None:
        return rows
    adds = summed[rows.ids.codes[days.first_rows]]
    values, clash = _amounts(rows, rows.values, "values", days, adds, faults)
    covariates = {}
    for name, column in rows.covariates.items():
        if name == DEPOSITS:
            covariates[name], deposits_clash = _amounts(rows, column, name, days, adds, faults)
            clash |= deposits_clash
        else:
            covariates[name] = days.means(column)
    repeats = days.later_rows(~adds & ~clash)
    faults.warn("duplicate", rows, repeats, "Collapsed {:,} duplicate row(s) that repeat a series, day and value")
    left_out = np.sort(days.order[(adds & ~np.isnan(values))[days.day] & np.isnan(rows.values[days.order])])
    faults.warn("set_aside", rows, left_out, "Left {:,} transaction(s) of unknown value out of their day's sum")
    return replace(rows.take(days.first_rows), values=np.where(clash, np.nan, values), covariates=covariates)


def daily_means(predictor: KnownAhead) -> KnownAhead:
    days = _repeated_days(predictor.series, predictor.days)
    if days is None:
        return predictor
    return KnownAhead(predictor.series[days.first_rows], predictor.days[days.first_rows], days.means(predictor.values))


def _amounts(
    rows: Rows, column: Floats, noun: str, days: _Days, adds: Bools, faults: RowFaults
) -> tuple[Floats, Bools]:
    """Each day's amount, and whether its rows disagree about it."""
    low = np.fmin.reduceat(column[days.order], days.starts)
    high = np.fmax.reduceat(column[days.order], days.starts)
    clash = ~adds & (low < high)

    def two_amounts(row: int) -> str:
        day = days.day[np.flatnonzero(days.order == row)[0]]
        name, when = rows.ids.names[rows.ids.codes[row]], day_date(rows.days[row])
        return f"series {name!r} has different {noun} on {when}, {low[day]:.15g} and {high[day]:.15g}"

    faults.fault(rows, days.later_rows(clash), two_amounts, _SUM_OR_KEEP_ONE, RepeatedDayError)
    return np.where(adds & ~np.isnan(low), days.sums(column), low), clash


def _repeated_days(series: Ints, days: Ints) -> _Days | None:
    """None if no series has two rows on one day, which is usual and is found without sorting."""
    if not len(days):
        return None
    span = int(np.ptp(days)) + 1
    keys, cells = series * span + (days - days.min()), (int(series.max()) + 1) * span
    if (keys[1:] > keys[:-1]).all():
        return None
    if cells <= _DENSE * len(keys):
        seen = np.zeros(cells, bool)
        seen[keys] = True
        return None if np.count_nonzero(seen) == len(keys) else _Days(keys)
    grouped = _Days(keys)
    return None if grouped.is_first.all() else grouped
