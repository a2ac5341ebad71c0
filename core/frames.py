"""A DataFrame of history, in whatever dtypes it came, as observations; and back again."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError, unknown
from cashcast.frequency import day_number
from cashcast.history import KnownAhead, Observations
from cashcast.labels import Labels, as_text
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.observing import observations
from cashcast.rows import NO_DAY, UNKNOWN_MARKS, YES_OR_NO, Rows
from cashcast.settings.columns import ID_JOINT, OUR_COLUMNS, HistoryColumns
from cashcast.uptime import UptimeScale, find_scale

_Column: TypeAlias = "pd.Series[Any]"

_OURS = HistoryColumns()
_FIRST_DAY = day_number(EARLIEST_DATE)
_DAYS = day_number(LATEST_DATE) - _FIRST_DAY + 1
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
    scale: UptimeScale | None = None,
) -> Observations:
    """A column that `columns` does not name has our own name. `levels` may be given here or there.

    A frame that is only a part of the history needs the `scale` of the uptime, as found from the whole.
    """
    columns = columns.model_copy(update={"levels": tuple(levels)}) if levels else columns
    rows = rows_from_frame(frame, columns)
    if scale is None:
        scale = find_scale([rows], columns, until)
    shown_columns = [*_id_columns(frame, columns), columns.date or "date", columns.value or "value"]

    def describe(row: int) -> str:
        cells = ", ".join(f"{name} {shown(as_text(_column(frame, name).iloc[row]))}" for name in shown_columns)
        return f"the row with {cells}" if lenient else f"row {frame.index[row]} ({cells})"

    return observations(
        rows, describe=describe, scale=scale, until=until, transactions=columns.transactions, lenient=lenient
    )


def rows_from_frame(frame: pd.DataFrame, columns: HistoryColumns) -> Rows:
    """Dates given as text are ISO. A time with an offset belongs to its day as written, or in the columns' zone."""
    ids = [_column(frame, name) for name in _id_columns(frame, columns)]
    dates, values = _column(frame, columns.date or "date"), _column(frame, columns.value or "value")
    parents = [_column(frame, name) for name in columns.levels]
    zone = time_zone(columns.timezone) if columns.timezone else None
    with ThreadPoolExecutor(len(ids) + len(parents)) as beside:  # Arrow's and numpy's loops release the GIL
        id_parts, levels = beside.map(Labels.of, ids), beside.map(Labels.of, parents)
        days, times = days_and_times(local_times(dates, zone))
    return Rows(
        ids=Labels.joined(list(id_parts), ID_JOINT),
        days=days,
        values=0 - numbers(values) if columns.negate else numbers(values),  # unlike a minus sign, this gives no -0.0
        levels=tuple(levels),
        times=times,
        covariates={name: numbers(_column(frame, column)) for name, column in columns.covariates.items()},
        predictors={name: numbers(_column(frame, name), YES_OR_NO) for name in columns.predictors},
    )


def _id_columns(frame: pd.DataFrame, columns: HistoryColumns) -> tuple[str, ...]:
    return columns.id_columns(lambda name: name in frame.columns or name in frame.index.names) or ("series_id",)


def frame_of(history: Observations, levels: Sequence[str]) -> pd.DataFrame:
    """The rows, by series and date, in the columns `series_id`, `date`, `value`, the levels and any others.

    A column whose name is already taken gets `_value` after it.
    """
    by_name = np.argsort(np.array(history.ids, dtype=object))
    ranks = np.argsort(by_name)

    def keys_of(rows: Observations | KnownAhead) -> Ints:
        return ranks[rows.series] * _DAYS + rows.days - _FIRST_DAY

    keys = np.sort(pd.unique(np.concatenate([keys_of(history), *map(keys_of, history.predictors.values())])))
    series, days = by_name[keys // _DAYS], keys % _DAYS + _FIRST_DAY

    def text(names: Sequence[str | None]) -> Any:
        cells = pd.Series([name or "" for name in names])
        return cells.where(cells != "").array.take(series)

    def placed(rows: Observations | KnownAhead, values: Floats) -> Floats:
        column = np.full(len(keys), np.nan)
        column[np.searchsorted(keys, keys_of(rows))] = values
        return column

    columns = {
        "series_id": text(history.ids),
        "date": days.astype("M8[D]").astype("M8[us]"),
        "value": placed(history, history.values),
    }
    for depth, level in enumerate(levels):
        columns[level] = text([path[depth] for path in history.paths])
    further = [(name, placed(history, values)) for name, values in history.covariates.items()]
    further += [(name, placed(rows, rows.values)) for name, rows in history.predictors.items()]
    for name, column in further:
        columns[f"{name}_value" if name in columns else name] = column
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
    local = np.append(stamps.to_numpy("M8[us]"), np.datetime64("NaT", "us"))
    for position in np.flatnonzero(stamps.isna()):  # pandas 2 cannot hold a date after 2262
        with suppress(ValueError):
            day = date.fromisoformat(text[position][:10])
            local[position] = day if not EARLIEST_DATE <= day <= LATEST_DATE else local[position]
    return local[codes]


def numbers(column: _Column, words: Mapping[str, float] | None = None) -> Floats:
    """NaN where a cell is unknown, and inf where it is neither a number nor one of the `words`."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    meanings = {**dict.fromkeys(UNKNOWN_MARKS, np.nan), **(words or {})}
    codes, distinct = pd.factorize(column)
    return np.array([*(_number(cell, meanings) for cell in distinct.tolist()), np.nan])[codes]


def _number(cell: Any, meanings: Mapping[str, float]) -> float:
    if isinstance(cell, str) and (word := cell.strip().lower()) in meanings:
        return meanings[word]
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.inf
