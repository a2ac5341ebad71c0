"""`cashcast.forecast`: the whole pipeline on a DataFrame.

A result's ways of showing itself are imported when they are asked for, so that a script does not pay for them.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cashcast.errors import InputError
from cashcast.pipeline.arguments import Frame, as_mapping, read_events, read_settings, read_source, warn_of
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.run import run
from cashcast.results import COLUMNS, Tables
from cashcast.runs import Run, RunResults

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from cashcast.report.summary import Summary


@dataclass(frozen=True)
class Provenance:
    """What a result keeps of its run besides its public tables."""

    setup: Setup
    started_at: dt.datetime
    tables: Tables


@dataclass(frozen=True, repr=False)
class Forecast:
    """The tables of one run, with the columns of the store's views. Nodes are in order from the total down."""

    as_of: dt.date
    forecasts: pd.DataFrame
    cash_needs: pd.DataFrame
    series: pd.DataFrame
    drivers: pd.DataFrame
    candidates: pd.DataFrame
    masked: pd.DataFrame
    autocorrelations: pd.DataFrame
    effects: pd.DataFrame
    notices: pd.DataFrame
    patterns: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(COLUMNS["patterns"])))
    _provenance: Provenance | None = field(default=None, kw_only=True, compare=False)

    def plot(self, node: str | None = None, *, level: str | None = None, periods: int | None = None) -> "Figure":
        """A Plotly figure of a node's history and forecast; by default the total's.

        `node` is a series' id or a group's path, and `level` tells apart two of one name. The last `periods` of
        history are in view.
        """
        from cashcast.report.figures import forecast_figure

        return forecast_figure(self._results(), node, level, periods)

    def report(self, path: str | Path, nodes: Sequence[str] | str = ()) -> Path:
        """Write the HTML report, and return where it is. `nodes` are charted however large the fleet is."""
        return self._report(path, nodes, {})

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        from cashcast.report.summary import sketch_total

        return self._summary().html(sketch_total(self._results()) if self._provenance else None)

    def _summary(self) -> "Summary":
        from cashcast.report.summary import summarise_forecast

        noun = self._provenance.setup.timeline.frequency.noun if self._provenance else "period"
        return summarise_forecast(self.as_of, self._tables(), noun)

    def _tables(self) -> Tables:
        return {name: getattr(self, name) for name in _PUBLIC}

    def _report(self, path: str | Path, nodes: Sequence[str] | str, further: Tables) -> Path:
        from cashcast.report import write_report

        names = [nodes] if isinstance(nodes, str) else list(map(str, nodes))
        return write_report(self._results(**further), path, names)

    def _results(self, **further: pd.DataFrame) -> RunResults:
        """As if it had been stored and published, with any `further` tables."""
        from cashcast.report.in_memory import MemoryResults

        if self._provenance is None:
            raise InputError("This Forecast was built by hand, so it has no history. Use one from cashcast.forecast.")
        setup = self._provenance.setup
        record = Run(
            id=1,
            kind="forecast",
            status="succeeded",
            settings=setup.settings.model_dump(mode="json"),
            version=version("cashcast"),
            started_at=self._provenance.started_at,
            published=True,
            as_of=self.as_of,
            frequency=setup.timeline.frequency,
            levels=setup.hierarchy.levels[1:-1],
            horizon=setup.timeline.horizon,
        )
        return MemoryResults(record, {**self._provenance.tables, **self._tables(), **further})


_PUBLIC = [each.name for each in fields(Forecast) if each.name in COLUMNS]


def forecast(
    history: Frame,
    horizon: int | None = None,
    levels: Sequence[str] | None = None,
    country: str | None = None,
    settings: Mapping[str, object] | None = None,
    *,
    as_of: dt.date | str | None = None,
    freq: str | None = None,
    events: Frame | None = None,
    id: str | Sequence[str] | None = None,
    date: str | None = None,
    value: str | None = None,
    deposits: str | None = None,
    predictors: Sequence[str] | None = None,
    uptime: str | None = None,
    downtime: str | None = None,
    uptime_unit: str | None = None,
) -> Forecast:
    """Forecast every series of `history`, and every node above them. Bad input raises InputError.

    Args:
        history: A table of pandas, polars or Arrow, with the columns series_id, date and value, or statsforecast's
            unique_id, ds and y, and the levels.
        horizon: Periods to forecast. By default 28 days, 13 weeks or 12 months.
        levels: The columns of the hierarchy, top first.
        country: Whose public holidays apply, such as DE or GB-ENG.
        settings: Any others, by the keys of `--set`.
        as_of: The last period of history that may be used. By default the latest complete one.
        freq: D, W or M. By default inferred.
        events: Your own, with the columns name and date, and optionally node and factor.
        id: The column that names the series, if it has another name; or several, whose cells are joined by a slash.
        date: The column of dates, if it has another name.
        value: The column of amounts paid out, if it has another name.
        deposits: The column of cash paid in. The forecast is then of the payouts less the deposits.
        predictors: Columns of numbers, or of yes and no, that are known ahead. Later rows give their future values.
        uptime: The column of the time for which the machine could pay.
        downtime: The column of the time for which it could not, in place of `uptime`.
        uptime_unit: The unit of either: share, percent, hours or minutes. By default it is worked out.
    """
    started_at = dt.datetime.now(dt.UTC)
    chosen = read_settings(as_mapping(settings, "settings"), horizon=horizon, country=country, as_of=as_of, freq=freq)
    source = read_source(
        history,
        chosen.as_of,
        id=id,
        date=date,
        value=value,
        levels=levels,
        deposits=deposits,
        predictors=predictors,
        uptime=uptime,
        downtime=downtime,
        uptime_unit=uptime_unit,
    )
    outcome = run(source, chosen, read_events(events))
    setup = outcome.setup
    warn_of(outcome.notices)

    chunks = [kept.take() for kept in outcome.chunks]
    tables = {name: _in_order([chunk[name] for chunk in chunks], setup.hierarchy.levels) for name in chunks[0]}
    tables |= outcome.fleet
    if tables["forecasts"].empty:
        raise InputError(f"By {setup.timeline.as_of} every series is inactive. Give an earlier as_of.")
    public = {name: tables.pop(name) for name in _PUBLIC if name in tables}
    return Forecast(setup.timeline.as_of, **public, _provenance=Provenance(setup, started_at, tables))


def _in_order(parts: list[pd.DataFrame], levels: Sequence[str]) -> pd.DataFrame:
    whole = pd.concat(parts, ignore_index=True)
    codes, names = pd.factorize(whole["level"])
    depths = pd.Index(levels).get_indexer(names)[codes]
    return whole.take(np.lexsort((pd.factorize(whole["node"], sort=True)[0], depths))).reset_index(drop=True)
