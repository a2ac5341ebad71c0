"""What users pass to the Python API, checked and turned into what the pipeline takes."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from typing import Protocol, TypeAlias

import pandas as pd
import pyarrow as pa

from cashcast.errors import InputError, InputWarning, unknown
from cashcast.events import Event, events_from_frame
from cashcast.frames import COLUMNS, observations_from_frame
from cashcast.notices import Notice
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.validation import validate

_STATSFORECAST = ("unique_id", "ds", "y")


class ArrowTable(Protocol):
    """A table of polars, pyarrow or DuckDB, or any other that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Frame: TypeAlias = pd.DataFrame | ArrowTable


@dataclass(frozen=True)
class Columns:
    """The user's names for the history's columns. The first three may be left to be recognised."""

    id: str | None
    date: str | None
    value: str | None
    levels: Sequence[str] | None
    uptime: str | None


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


def read_source(history: object, columns: Columns, until: date | None) -> MemorySource:
    levels = (
        (columns.levels,)
        if isinstance(columns.levels, str)
        else tuple(() if columns.levels is None else columns.levels)
    )
    covariates = {} if columns.uptime is None else {"uptime": columns.uptime}
    frame = _with_our_names(as_frame(history, "history"), columns, [*levels, *covariates.values()])
    return MemorySource(observations_from_frame(frame, levels, until, covariates=covariates), levels)


def read_events(events: object) -> Sequence[Event]:
    return () if events is None else events_from_frame(as_frame(events, "events"))


def warn_of(notices: Iterable[Notice]) -> None:
    """The warnings point at the line that called the API."""
    for notice in notices:
        if notice.is_warning and notice.kind != "stale":  # studying old data is ordinary here
            warnings.warn(notice.message, InputWarning, stacklevel=3)


def _with_our_names(frame: pd.DataFrame, columns: Columns, others: Sequence[str]) -> pd.DataFrame:
    """A column that is not named is ours if the frame has that, or else statsforecast's."""
    present = [*frame.columns, *filter(None, frame.index.names)]
    renames = {}
    for ours, theirs, given in zip(COLUMNS, _STATSFORECAST, (columns.id, columns.date, columns.value), strict=True):
        if given is not None and given not in present:
            raise unknown("column", str(given), map(str, present))
        name = given if given is not None else theirs if theirs in present and ours not in present else ours
        if name not in present:
            argument = "id" if ours == "series_id" else ours
            raise InputError(
                "The history needs the columns series_id, date and value, or others named by argument. "
                f"It has no {ours!r}, so pass {argument}=, with one of: {', '.join(map(str, present[:20]))}."
            )
        if name in renames or (name != ours and {name, ours} & set(others)):
            raise InputError(f"The column {name!r} cannot serve as {ours} and as another column too. Name each once.")
        renames[name] = ours
    renames |= {ours: f"unused {ours}" for ours in COLUMNS if ours not in renames}
    return frame.rename(columns=renames).rename_axis(index=lambda name: renames.get(name, name))
