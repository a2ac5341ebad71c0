"""What users pass to the Python API, checked and turned into what the pipeline takes."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Protocol, TypeAlias

import pandas as pd
import pyarrow as pa

from cashcast.errors import InputError, InputWarning, unknown
from cashcast.events import Event, events_from_frame
from cashcast.frames import observations_from_frame
from cashcast.notices import Notice
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.settings.columns import HistoryColumns, about_unused
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.validation import validate

_USUAL_NAMES = {"id": ("series_id", "unique_id"), "date": ("date", "ds"), "value": ("value", "y")}


class ArrowTable(Protocol):
    """A table of polars, pyarrow or DuckDB, or any other that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Frame: TypeAlias = pd.DataFrame | ArrowTable


def as_frame(table: object, argument: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "__arrow_c_stream__") and type(table).__name__ not in ("Series", "ChunkedArray"):
        frame: pd.DataFrame = pa.table(table).to_pandas(date_as_object=False, integer_object_nulls=True)
        return frame
    remedy = "Give a DataFrame of pandas or polars, or an Arrow table."
    if argument == "history" and isinstance(table, str | PathLike):
        remedy += " cashcast.read gives one from a file."
    raise InputError(f"`{argument}` is a {type(table).__name__}. {remedy}")


def as_mapping(value: object, argument: str) -> Mapping[str, object]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"`{argument}` is a {type(value).__name__}. Give a Mapping, such as a dict.")
    return value or {}


def read_settings(*layers: Mapping[str, object], **arguments: object) -> ForecastSettings:
    """An argument that was given takes the place of its setting."""
    given = {key: value for key, value in arguments.items() if value is not None}
    settings = validate(ForecastSettings, *layers, given)
    if settings.calendar.events or settings.calendar.events_table:
        raise InputError("From Python, cashcast reads no file or table: pass the events as a DataFrame, in `events`.")
    return settings


def read_source(history: object, until: date | None, **arguments: object) -> MemorySource:
    """`arguments` are the fields of `HistoryColumns`, as the caller gave them."""
    frame = as_frame(history, "history").rename(columns=str)
    present = [*frame.columns, *filter(None, frame.index.names)]
    given = {name: value for name, value in arguments.items() if value is not None}
    for argument in ("levels", "predictors"):
        if isinstance(given.get(argument), str) and given[argument] in present:  # the name may hold a comma
            given[argument] = [given[argument]]
    columns = validate(HistoryColumns, _usual_names(present) | given)
    used = _used_names(columns, present)
    rows = observations_from_frame(frame, until=until, columns=columns)
    unused = about_unused([name for name in frame.columns if name not in used])
    return MemorySource(replace(rows, notices=(*rows.notices, *unused)), columns.levels)


def read_events(events: object) -> Sequence[Event]:
    return () if events is None else events_from_frame(as_frame(events, "events"))


def warn_of(notices: Iterable[Notice]) -> None:
    """The warnings point at the line that called the API."""
    for notice in notices:
        if notice.is_warning and notice.kind != "stale":  # studying old data is ordinary here
            warnings.warn(notice.message, InputWarning, stacklevel=3)


def _usual_names(present: Sequence[object]) -> dict[str, object]:
    """A column that is not named is ours if the frame has that, or else statsforecast's."""
    found: dict[str, object] = {}
    for argument, names in _USUAL_NAMES.items():
        found[argument] = next((name for name in names if name in present), None)
    return found


def _used_names(columns: HistoryColumns, present: Sequence[object]) -> list[str]:
    """Raises InputError unless all are present, and each serves one purpose."""
    ids = columns.id_columns(present.__contains__)
    used = [*ids, *(name for _, name in columns.named())]
    for name in used:
        if name not in present:
            raise unknown("column", name, map(str, present))
    columns.check_distinct(ids)
    for argument, (ours, _) in _USUAL_NAMES.items():
        if getattr(columns, argument) is None:
            raise InputError(
                "The history needs the columns series_id, date and value, or others named by argument. "
                f"It has no {ours!r}, so pass {argument}=, with one of: {', '.join(map(str, present[:20]))}."
            )
    return used
