"""A DataFrame of history, in whatever dtypes it came, as observations; and back again."""

from collections.abc import Sequence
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
from cashcast.rows import NO_DAY, UNKNOWN_MARKS, Rows, observations
from cashcast.settings.columns import OUR_COLUMNS, HistoryColumns
from cashcast.settings.columns import check_levels as check_levels

_Column: TypeAlias = "pd.Series[Any]"

_OURS = HistoryColumns()
_ISO_START = r"\d{4}(?:[-/]\d|\d{4})"
_OFFSET = r"(?i)(\d[T ]\d[\d:.]*) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_MOST_SHOWN = 60  # characters of a cell in a message


def observations_from_frame(
    frame: pd.DataFrame,
    levels: Sequence[str] = (),
    until: date | None = None,
    *,
    columns: HistoryColumns = _OURS,
    lenient: bool = False,
) -> Observations:
    """A column that `columns` does not name has our own name. `levels` may be given here or there.

    Dates given as text are ISO. A time with an offset belongs to its day as written, or in the columns' time zone.
    """
    names = (columns.id or "series_id", columns.date or "date", columns.value or "value")
    ids, dates, values = (_column(frame, name) for name in names)
    parents = [_column(frame, name) for name in levels or columns.levels]
    zone = time_zone(columns.timezone) if columns.timezone else None
    with ThreadPoolExecutor(len(parents) + 1) as beside:  # Arrow's and numpy's loops release the GIL
        labels = beside.map(Labels.of, (ids, *parents))
        days, times = days_and_times(local_times(dates, zone))
        series, *paths = labels
    paid = 0 - numbers(values) if columns.negate else numbers(values)  # unlike a minus sign, this leaves no -0.0
    covariates = {name: numbers(_column(frame, column)) for name, column in columns.covariates.items()}
    rows = Rows(series, days, paid, tuple(paths), times, covariates=covariates)

    def describe(row: int) -> str:
        cells = ", ".join(f"{column.name} {shown(as_text(column.iloc[row]))}" for column in (ids, dates, values))
        return f"the row with {cells}" if lenient else f"row {frame.index[row]} ({cells})"

    return observations(rows, until=until, transactions=columns.transactions, lenient=lenient, describe=describe)


def frame_of(history: Observations, levels: Sequence[str]) -> pd.DataFrame:
    """The rows, by series and date, in the columns `series_id`, `date`, `value`, the levels and any others.

    A column whose name a level has taken gets `_value` after it.
    """
    ranks = np.argsort(np.argsort(np.array(history.ids, dtype=object)))
    order = np.lexsort((history.days, ranks[history.series]))

    def for_each_row(names: Sequence[str | None]) -> Any:
        text = pd.Series([name or "" for name in names])
        return text.where(text != "").array.take(history.series[order])

    columns = {
        "series_id": for_each_row(history.ids),
        "date": history.days[order].astype("M8[D]").astype("M8[us]"),
        "value": history.values[order],
    }
    for depth, level in enumerate(levels):
        columns[level] = for_each_row([path[depth] for path in history.paths])
    for name, column in history.covariates.items():
        columns[f"{name}_value" if name in columns else name] = column[order]
    return pd.DataFrame(columns)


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
    needs = "The history needs the columns series_id, date and value. " if name in OUR_COLUMNS else ""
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
