"""A DataFrame of history, in whatever dtypes it came, as observations."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError, unknown
from cashcast.history import Observations
from cashcast.labels import Labels, as_text
from cashcast.limits import MAX_LEVELS
from cashcast.rows import NO_DAY, UNKNOWN_MARKS, Rows, observations

_Column: TypeAlias = "pd.Series[Any]"

COLUMNS = ("series_id", "date", "value")
_ISO_START = r"\d{4}(?:[-/]\d|\d{4})"
_OFFSET = r"(?i)(\d[T ]\d[\d:.]*) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_MOST_SHOWN = 60  # characters of a cell in a message


def observations_from_frame(
    frame: pd.DataFrame,
    levels: Sequence[str] = (),
    until: date | None = None,
    *,
    transactions: bool = False,
    timezone: str | None = None,
    lenient: bool = False,
    covariates: Mapping[str, str] | None = None,
) -> Observations:
    """From the columns `series_id`, `date`, `value` and the levels. Dates given as text are ISO.

    A time with an offset belongs to its day as written, or to its day in `timezone` if that is given.
    `covariates` gives the column of each, by its name.
    """
    check_levels(levels)
    ids, dates, values, *parents = columns = [_column(frame, name) for name in (*COLUMNS, *levels)]
    with ThreadPoolExecutor(len(levels) + 1) as beside:  # Arrow's and numpy's loops release the GIL
        labels = beside.map(Labels.of, (ids, *parents))
        days, times = days_and_times(local_times(dates, time_zone(timezone) if timezone else None))
        names, *paths = labels
    further = {name: numbers(_column(frame, column)) for name, column in (covariates or {}).items()}
    rows = Rows(names, days, numbers(values), tuple(paths), times, covariates=further)

    def describe(row: int) -> str:
        cells = ", ".join(f"{column.name} {shown(as_text(column.iloc[row]))}" for column in columns[:3])
        return f"the row with {cells}" if lenient else f"row {frame.index[row]} ({cells})"

    return observations(rows, until=until, transactions=transactions, lenient=lenient, describe=describe)


def check_levels(levels: Sequence[str]) -> None:
    if len(levels) > MAX_LEVELS:
        raise InputError(f"{len(levels)} levels is over the limit of {MAX_LEVELS}. Name fewer.")
    for level in levels:
        if levels.count(level) > 1:
            raise InputError(f"The level {level!r} is listed twice. List each once, top first.")
        if level in (*COLUMNS, "total", "series"):
            raise InputError(f"A level cannot be called {level!r}, which results use for another thing. Rename it.")


def time_zone(name: str) -> ZoneInfo:
    zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if name.casefold() not in zones:
        raise unknown("time zone", name, zones.values())
    return ZoneInfo(zones[name.casefold()])


def shown(text: str) -> str:
    """A cell's text, short enough for a message."""
    return repr(text if len(text) <= _MOST_SHOWN else f"{text[:_MOST_SHOWN]}…")


def days_and_times(stamps: "np.typing.NDArray[np.datetime64]") -> tuple[Ints, Ints | None]:
    """Day numbers, and times of day unless all are midnight."""
    ticks = stamps.view(np.int64)
    per_day = np.datetime64(1, "D").astype(stamps.dtype).astype(np.int64)
    days = ticks // per_day
    times = days * per_day
    if np.array_equal(times, ticks):
        return days, None
    np.subtract(ticks, times, out=times)
    absent = ticks == NO_DAY
    days[absent], times[absent] = NO_DAY, 0
    return days, times if times.any() else None


def _column(frame: pd.DataFrame, name: str) -> _Column:
    found = list(frame.columns).count(name)
    if found == 1:
        return frame[name]
    if found:
        raise InputError(f"The history has {found} columns called {name!r}. Keep one.")
    if name in frame.index.names:
        return frame.index.get_level_values(name).to_series()
    needs = "The history needs the columns series_id, date and value. " if name in COLUMNS else ""
    raise InputError(f"{needs}{unknown('column', name, map(str, frame.columns))}")


def local_times(column: _Column, zone: ZoneInfo | None) -> "np.typing.NDArray[np.datetime64]":
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = (column.dt.tz_convert(zone) if zone else column).dt.tz_localize(None)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return column.to_numpy()
    codes, distinct = pd.factorize(column)
    text = pd.Series([as_text(getattr(each, "start_time", each)).strip() for each in distinct.tolist()], dtype=str)
    text = text.where(text.str.match(_ISO_START), "")
    bare = text.str.replace(_OFFSET, r"\1", regex=True)
    stamps = pd.to_datetime(bare, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None)
    if zone:
        instants = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        stamps = stamps.where(bare == text, instants.dt.tz_convert(zone).dt.tz_localize(None))
    return np.append(stamps.to_numpy("M8[us]"), np.datetime64("NaT", "us"))[codes]


def numbers(column: _Column) -> Floats:
    if column.dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    codes, distinct = pd.factorize(column)
    return np.array([*map(_number, distinct.tolist()), np.nan])[codes]


def _number(cell: Any) -> float:
    if isinstance(cell, str) and cell.strip().lower() in UNKNOWN_MARKS:
        return np.nan
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.inf
