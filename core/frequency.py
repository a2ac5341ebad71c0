"""Days, weeks and months as consecutive integers. A day is its number since 1970-01-01."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from cashcast.arrays import Ints
from cashcast.errors import InputError

Unit = Literal["D", "W", "M"]

_EPOCH = date(1970, 1, 1)
_MONDAY = 4  # 1970-01-05
_MONTH_END = 31
_LEAST_STEPS = 3  # between dates; fewer are as likely to be gaps as a longer period
_HALF_MONTH = range(13, 19)  # days from the 1st to the 15th or 16th and on to the next 1st, in any month
_AGREEMENT = 0.9  # share of rows that must fit a frequency, so that a stray date does not change it


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH.toordinal()


def day_date(number: int) -> date:
    return _EPOCH + timedelta(days=int(number))


def weekdays(days: Ints) -> Ints:
    """Monday is 0."""
    return (days - _MONDAY) % 7


def month_numbers(days: Ints) -> Ints:
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def month_starts(months: Ints) -> Ints:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


@dataclass(frozen=True)
class Frequency:
    """`anchor` is how the user dates a period: for weeks the day number modulo 7, for months the day of the month."""

    unit: Unit
    anchor: int = 0

    @property
    def noun(self) -> str:
        return {"D": "day", "W": "week", "M": "month"}[self.unit]

    @property
    def adjective(self) -> str:
        return {"D": "daily", "W": "weekly", "M": "monthly"}[self.unit]

    @property
    def per_year(self) -> float:
        return {"D": 365.25, "W": 365.25 / 7, "M": 12.0}[self.unit]

    @property
    def season(self) -> int:
        """Periods in the shortest seasonal cycle."""
        return {"D": 7, "W": 52, "M": 12}[self.unit]

    @property
    def default_horizon(self) -> int:
        return {"D": 28, "W": 13, "M": 12}[self.unit]

    def periods(self, days: Ints) -> Ints:
        """The period that each day falls in."""
        if self.unit == "M":
            return month_numbers(days)
        return days if self.unit == "D" else (days - self.anchor) // 7

    def period(self, day: date) -> int:
        return int(self.periods(np.array([day_number(day)]))[0])

    def first_days(self, periods: Ints) -> Ints:
        if self.unit == "M":
            return month_starts(periods)
        return periods if self.unit == "D" else periods * 7 + self.anchor

    def days(self, periods: Ints) -> Ints:
        """The day by which the user would date each period."""
        if self.unit == "M":
            return np.minimum(month_starts(periods) + self.anchor, month_starts(periods + 1)) - 1
        return self.first_days(periods)

    def date(self, period: int) -> date:
        return day_date(self.days(np.array([period]))[0])


def infer_frequency(days: Ints, counts: Ints, unit: Unit | None = None) -> Frequency:
    """The frequency of a table that has `counts` rows on each of its distinct, sorted `days`.

    With `unit` only the anchor is inferred. Finer data is then summed into weeks from Monday or months from the first.
    Without it, periods that cannot be forecast, such as fortnights and quarters, are an InputError.
    """
    frequency = nearest_frequency(days, counts, unit)
    if unit is None:
        _refuse_other_periods(days, counts, frequency)
    return frequency


def nearest_frequency(days: Ints, counts: Ints, unit: Unit | None = None) -> Frequency:
    """As `infer_frequency`, but it refuses nothing: fortnights are weeks with gaps, and quarters are months."""
    months = month_numbers(days)
    in_month = days - month_starts(months) + 1
    at_month_end = np.where(days + 1 == month_starts(months + 1), _MONTH_END, in_month)
    month_day = _common(at_month_end, counts) or _common(in_month, counts)
    weekday = _common(days % 7 + 1, counts)
    if unit is None and len(days) > 1:
        if month_day and len(np.unique(months)) > 1:
            unit = "M"
        elif weekday:
            unit = "W"
        elif _one_day_a_month(months, in_month):
            unit, month_day = "M", _MONTH_END if in_month.min() > 15 else 1
    if unit == "M":
        return Frequency("M", month_day or 1)
    if unit == "W":
        return Frequency("W", weekday - 1 if weekday else _MONDAY)
    return Frequency("D")


def _common(values: Ints, counts: Ints) -> int:
    """The positive value that nearly every row has, or 0."""
    totals = np.bincount(values, weights=counts)
    return int(totals.argmax()) if totals.max() >= _AGREEMENT * totals.sum() else 0


def _one_day_a_month(months: Ints, in_month: Ints) -> bool:
    """Months dated by their first or last working day."""
    return len(months) > 3 and bool(
        np.diff(months).min() >= 1 and np.median(np.diff(months)) == 1 and np.ptp(in_month) <= 6
    )


def _refuse_other_periods(days: Ints, counts: Ints, frequency: Frequency) -> None:
    periods, rows = np.unique(frequency.periods(days), return_inverse=True)
    steps = np.diff(periods)
    if len(steps) < _LEAST_STEPS:
        return
    if frequency.unit == "M" and np.gcd.reduce(steps) >= 3:
        raise InputError(
            "The dates are quarterly or yearly. Give daily, weekly or monthly history, "
            "or pass --freq M if the months between are really empty."
        )
    if frequency.unit == "W" and np.median(steps) in (2, 4) and _common(periods[rows] % 2 + 1, counts):
        raise InputError(
            f"The dates are {'fortnightly' if np.median(steps) == 2 else 'four-weekly'}. Give daily, weekly or monthly "
            "history, or pass --freq W if each row is for one week and the weeks between are missing."
        )
    if frequency.unit == "D" and len(steps) > _LEAST_STEPS and np.isin(steps, _HALF_MONTH).all():
        raise InputError(
            "The dates are twice a month. Pass --freq M to sum them into months, "
            "or --freq D if each row is for one day and the days between are missing."
        )
