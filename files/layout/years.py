"""Dates that have a month and a day but no year. Each series' years are counted on from `--start`."""

import numpy as np
import pandas as pd

from cashcast.arrays import Ints
from cashcast.errors import InputError
from cashcast.files.cells.convention import Where, refuse
from cashcast.frequency import month_numbers, month_starts

ANY_YEAR = 2000  # in which such dates are first read; a leap year, so that it has every one of them

_HALF_A_YEAR = 183  # days; a shorter step back is a row out of order, and a longer one is the next year
_LATE_START = 31  # days after --start; in a file of several years, a later first row could be in any of them


def needs_year(name: str) -> InputError:
    return InputError(f"The dates in {name!r} have no year. Give the first of them with --start YYYY-MM-DD.")


class YearCounter:
    """Takes one table's rows a block at a time. A series' year goes up whenever its dates start again."""

    def __init__(self, start: int) -> None:
        self._start = start
        self._latest: dict[int, int] = {}  # each series' last day so far
        self._late: str | None = None  # the first row of a series that starts late

    def days(self, series: Ints, yearless: Ints, where: Where) -> Ints:
        """`yearless` are the rows' days in ANY_YEAR."""
        codes = pd.Series(series)
        last_seen = np.array(codes.map(self._latest).fillna(self._start), np.int64)
        is_first = ~codes.duplicated().to_numpy() & ~codes.isin(self._latest).to_numpy()
        before = pd.Series(yearless).groupby(series).shift().to_numpy()
        back = np.where(np.isnan(before), _in_year(last_seen, ANY_YEAR), before) - yearless
        cause = "the dates have no year, and this one goes back. Sort the rows by date, or add a column of years"
        refuse((back > 0) & (back < _HALF_A_YEAR) & ~is_first, where, cause)
        years = month_numbers(last_seen) // 12 + 1970 + pd.Series(back > 0).groupby(series).cumsum().to_numpy()
        days = _in_year(yearless, years)
        refuse(_in_year(days, ANY_YEAR) != yearless, where, "that year has no 29 February. Check --start")

        if self._late is None and (late := is_first & (days > self._start + _LATE_START)).any():
            self._late = where(int(late.argmax()))
        if self._late and (days > self._start + 365).any():
            raise InputError(
                f"At {self._late}: this series starts well after --start, and the file spans more than a year, so its "
                "year is not clear. Give the file's first date with --start, or add a column of years."
            )
        self._latest.update(zip(series.tolist(), days.tolist(), strict=True))
        return days


def _in_year(days: Ints, years: Ints | int) -> Ints:
    """The same month and day in other years."""
    months = month_numbers(days)
    return month_starts((years - 1970) * 12 + months % 12) + days - month_starts(months)
