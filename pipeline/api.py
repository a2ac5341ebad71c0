"""`cashcast.forecast`: the whole pipeline on a DataFrame."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cashcast.errors import InputError, InputWarning
from cashcast.events import events_from_frame
from cashcast.frames import observations_from_frame
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.pipeline.run import run
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.validation import validate


@dataclass(frozen=True)
class Forecast:
    """The tables of one run, with the columns of the store's views. Nodes are in order from the total down."""

    as_of: date
    forecasts: pd.DataFrame
    cash_needs: pd.DataFrame
    series: pd.DataFrame
    drivers: pd.DataFrame
    candidates: pd.DataFrame
    masked: pd.DataFrame
    autocorrelations: pd.DataFrame
    effects: pd.DataFrame
    notices: pd.DataFrame


def forecast(
    history: pd.DataFrame,
    horizon: int | None = None,
    levels: Sequence[str] | None = None,
    country: str | None = None,
    settings: Mapping[str, object] | None = None,
    *,
    as_of: date | str | None = None,
    freq: str | None = None,
    events: pd.DataFrame | None = None,
    uptime: str | None = None,
) -> Forecast:
    """Forecast every series of `history`, and every node above them.

    `history` has the columns series_id, date, value and the `levels`, which are listed top first. `settings` takes
    the keys of `--set`. `events` has the columns name, date and optionally node. `uptime` names the column that holds
    the share of each day on which the machine could pay. Bad input raises InputError.
    """
    for name, value, kind in (
        ("history", history, pd.DataFrame),
        ("settings", settings, Mapping),
        ("events", events, pd.DataFrame),
    ):
        if not isinstance(value, kind) and (value is not None or name == "history"):
            raise InputError(f"`{name}` is a {type(value).__name__}. Give a {kind.__name__}.")
    given = {"horizon": horizon, "country": country, "as_of": as_of, "freq": freq}
    chosen = validate(
        ForecastSettings, settings or {}, {key: value for key, value in given.items() if value is not None}
    )
    if chosen.calendar.events or chosen.calendar.events_table:
        raise InputError("cashcast.forecast reads no file or table: pass the events as a DataFrame, in `events`.")
    names = (levels,) if isinstance(levels, str) else tuple(() if levels is None else levels)
    covariates = {} if uptime is None else {"uptime": uptime}
    source = MemorySource(observations_from_frame(history, names, chosen.as_of, covariates=covariates), names)
    outcome = run(source, chosen, () if events is None else events_from_frame(events))
    for notice in outcome.setup.notices:
        if notice.is_warning and notice.kind != "stale":  # studying old data is ordinary here
            warnings.warn(notice.message, InputWarning, stacklevel=2)

    chunks = [kept.take() for kept in outcome.chunks]
    by_node = {
        name: _in_order([chunk[name] for chunk in chunks], outcome.setup.hierarchy.levels)
        for name in chunks[0]
        if name != "histories"
    }
    if by_node["forecasts"].empty:
        raise InputError(f"By {outcome.setup.timeline.as_of} every series is inactive. Give an earlier as_of.")
    return Forecast(
        outcome.setup.timeline.as_of, **by_node, effects=outcome.fleet["effects"], notices=outcome.fleet["notices"]
    )


def _in_order(parts: list[pd.DataFrame], levels: Sequence[str]) -> pd.DataFrame:
    whole = pd.concat(parts, ignore_index=True)
    depths = pd.Index(levels).get_indexer(pd.Index(whole["level"]))
    return whole.take(np.lexsort((pd.factorize(whole["node"], sort=True)[0], depths))).reset_index(drop=True)
