"""The ID column: whether its values are evenly spaced, and how they go on past the data."""

from dataclasses import dataclass
from typing import cast, get_args

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.errors import InputError, unknown
from cashcast.models.statespace.options import Interval, check_count

_SECONDS = {"second": 1, "minute": 60, "hour": 3600}
_DAYS = {"day": 1, "week": 7}
_MONTHS = {"month": 1, "quarter": 3, "semiyear": 6, "year": 12}
_INFERRED: tuple[Interval, ...] = ("day", "month", "weekday", "second")  # the others are multiples of these
_SUNDAY = 3  # 1970-01-04; SAS's weeks start on a Sunday
_MAX_INTPER = 1_000_000  # over eleven days of seconds; it only catches a mistyped number
_STEP_ROUNDING = 1e-3  # of a step: ids such as 2015.0833 are written to few decimals


@dataclass(frozen=True, eq=False)
class RowIds:
    """`step` counts `interval`s between dates, or is the difference between numbers. None if there is no such step."""

    labels: pd.Index
    interval: Interval | None = None
    step: float | None = None

    def extended(self, count: int) -> pd.Index:
        """The labels and `count` more, which are empty where there is no step."""
        if not count:
            return self.labels
        if self.step is None:
            padded = pd.Series(self.labels).convert_dtypes().reindex(range(len(self.labels) + count))
            return cast(pd.Index, pd.Index(padded))
        ahead = np.arange(1, count + 1) * self.step
        if self.interval is None:
            return self.labels.append(pd.Index(self.labels[-1] + ahead))
        dates = pd.DatetimeIndex(self.labels)
        try:
            return dates.append(pd.DatetimeIndex([_later(dates, self.interval, int(each)) for each in ahead]))
        except (ValueError, OverflowError) as error:
            raise InputError("The forecasts' dates run past the end of the calendar. Lower the lead.") from error


def written(label: object) -> str:
    """An id or a group's value as the user would write it: no midnight on a date, no decimals on a whole number."""
    return label if isinstance(label, str) else str(label).removesuffix(" 00:00:00").removesuffix(".0")


def check_spacing(id: str | None, interval: Interval | None, intper: int | None) -> None:
    if id is None and (interval or intper):
        raise InputError("interval and intper describe the id column. Name it too (--id).")
    if interval is not None and interval not in get_args(Interval):
        raise unknown("interval", str(interval), get_args(Interval))
    if intper is not None:
        check_count("intper", intper, 1, _MAX_INTPER)


def timeline(labels: pd.Index, interval: Interval | None, intper: int | None) -> RowIds:
    """Check the ids against `interval` and `intper`, or infer what is not given."""
    if interval is not None:
        if not isinstance(labels, pd.DatetimeIndex):
            raise InputError(f"An interval needs an id of dates, and {labels[0]} is not one. Leave out the interval.")
        wrong = np.flatnonzero(np.diff(_periods(labels, interval)) != (intper or 1))
        if len(wrong):
            before, after = (written(each) for each in labels[wrong[0] : wrong[0] + 2])
            raise InputError(
                f"The id goes from {before} to {after}, which is not a step of {intper or 1} {interval}. "
                "Fill in the missing periods, or correct the interval."
            )
        return RowIds(labels, interval, intper or 1)
    if isinstance(labels, pd.DatetimeIndex):
        for unit in _INFERRED:
            if step := _even_step(_periods(labels, unit)):
                return RowIds(labels, unit, intper or step)
    elif pd.api.types.is_any_real_numeric_dtype(labels):
        return RowIds(labels, None, intper or _even_step(labels.to_numpy(dtype=float)))
    return RowIds(labels)


def _even_step(positions: Floats) -> float | None:
    steps = np.diff(positions)
    step = float(steps.mean())
    if step <= 0 or np.ptp(steps) > 2 * _STEP_ROUNDING * step:
        return None
    return int(step) if step.is_integer() else step


def _periods(dates: pd.DatetimeIndex, interval: Interval) -> Floats:
    """Consecutive numbers for consecutive intervals."""
    if interval in _SECONDS:
        numbers = dates.to_numpy(dtype="M8[s]").astype(np.int64) // _SECONDS[interval]
    else:
        days = dates.tz_localize(None).to_numpy().astype("M8[D]")
        if interval == "weekday":
            numbers = np.busday_count(days[0], days + 1)
        elif interval in _DAYS:
            numbers = (days.astype(np.int64) - _SUNDAY) // _DAYS[interval]
        else:
            numbers = days.astype("M8[M]").astype(np.int64) // _MONTHS[interval]
    return np.asarray(numbers, dtype=float)


def _later(dates: pd.DatetimeIndex, interval: Interval, count: int) -> pd.Timestamp:
    if interval in _SECONDS:
        return dates[-1] + pd.Timedelta(seconds=count * _SECONDS[interval])
    if interval in _DAYS:
        return dates[-1] + pd.DateOffset(days=count * _DAYS[interval])
    if interval == "weekday":
        return dates[-1] + pd.offsets.BDay(count)
    day = 31 if dates.is_month_end.all() else int(dates.day.max())
    return dates[-1] + pd.DateOffset(months=count * _MONTHS[interval], day=day)
