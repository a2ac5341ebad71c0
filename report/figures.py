"""Forecasts and refill plans as Plotly figures, for notebooks. They have the report's colours."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cashcast.errors import InputError, unknown
from cashcast.labels import as_text
from cashcast.report import wording
from cashcast.report.fleet import history_of, unknown_node
from cashcast.results import TOTAL, Tables
from cashcast.runs import RunResults

_INK, _MUTED, _BLUE, _PALE_BLUE, _ORANGE = "#17212e", "#5a6675", "#1560b0", "#a9c6e8", "#b85400"
_BAR = 12 * 3_600_000  # half a day, in Plotly's milliseconds
_WEEKDAY = "%a %-d %b"
_BANDS = {"90% range": ("q05", "q95", "rgba(21,96,176,0.14)"), "60% range": ("q20", "q80", "rgba(21,96,176,0.24)")}
_HORIZONS_BACK = 4  # of history in view at first
_LEAST_BACK = 36  # periods, which for months is three years


def forecast_figure(results: RunResults, node: object, level: str | None, periods: int | None) -> go.Figure:
    """All the history is there to zoom out to. Its last `periods` are in view."""
    if periods is not None and not (isinstance(periods, int | np.integer) and periods > 0):
        raise InputError(f"`periods` is {periods!r}. Give the number of periods of history to show.")
    row = _find(results.read("series"), TOTAL if node is None else as_text(node), TOTAL if node is None else level)
    level, name = row["level"], row["node"]
    history = history_of(results, level, name)
    future, masked = (results.read(table, level=level, nodes=[name]) for table in ("forecasts", "masked"))

    figure = _blank(name, row["model"] if row["status"] == "ok" else wording.reason(row["reason"]))
    figure.add_scatter(x=history.index, y=history, name="History", **_line(history, _INK, 1.3))
    for kind, rows in masked[masked["kind"] != "downtime"].groupby("kind"):
        marker = {"symbol": "x" if kind == "outage" else "diamond", "color": _ORANGE}
        figure.add_scatter(x=rows["date"], y=rows["value"], name=f"Masked {kind}", mode="markers", marker=marker)
    for band, (low, high, colour) in _BANDS.items():
        edge = {"x": future["date"], "legendgroup": band, "mode": "lines", "line": {"width": 0, "color": colour}}
        figure.add_scatter(y=future[low], name=low, showlegend=False, **edge)
        figure.add_scatter(y=future[high], name=band, hovertemplate=f"{high} : %{{y}}<extra></extra>", **edge)
        figure.data[-1].update(fill="tonexty", fillcolor=colour)
    figure.add_scatter(x=future["date"], y=future["mean"], name="Forecast", **_line(future["mean"], _BLUE, 2.2))
    if pd.notna(shift := row["shift_date"]):
        size = "" if pd.isna(row["shift_ratio"]) else wording.percent(row["shift_ratio"] - 1, signed=True)
        line = {"width": 1, "dash": "dash", "color": _MUTED}
        figure.add_vline(shift.isoformat(), line=line, name=f"Level shift {size}".strip(), showlegend=True)

    seen = history.tail(periods or max(_HORIZONS_BACK * len(future), _LEAST_BACK)) if len(future) else history
    values = np.r_[0.0, seen.drop(masked["date"], errors="ignore"), future["q05"], future["q95"], future["mean"]]
    low, high = np.nanmin(values), np.nanmax(values)  # a masked value would flatten the rest
    room, dates = 0.05 * (high - low or 1), pd.DatetimeIndex([*seen.index, *future["date"]])
    margin = (dates[-1] - dates[0]) / 100
    return figure.update_layout(
        xaxis_range=[dates[0] - margin, dates[-1] + margin], yaxis_range=[low - room, high + room]
    )


def balance_figure(plan: Tables, machine: object) -> go.Figure:
    """A machine's expected closing balance, its visits and its chance of running dry; with none, the vault's days."""
    if machine is None:
        return _vault_figure(plan["vault"][plan["vault"]["level"] == TOTAL])
    name, machines = as_text(machine), plan["machines"].set_index("series_id")
    if name not in machines.index:
        raise unknown("machine", name, machines.index)
    row = machines.loc[[name]].iloc[0]
    if row["status"] != "planned":
        raise InputError(f"{name!r} has no plan to plot: {row['reason']}")
    days, orders = (rows[rows["series_id"] == name] for rows in (plan["refill_outlook"], plan["orders"]))

    figure = _blank(name, next(map(wording.reason, orders["reason"]), "No visit needs ordering now"))
    ordered = days["date"].isin(orders["date"])
    visits = {
        "Already placed": (days["placed"], _MUTED),
        "Order now": (ordered, _BLUE),
        "Likely later": (days["visit"] & ~days["placed"] & ~ordered, _PALE_BLUE),
    }
    for label, (chosen, colour) in visits.items():
        if chosen.any():
            figure.add_bar(x=days["date"][chosen], y=days["load"][chosen], name=label, marker_color=colour, width=_BAR)
    balances = pd.Series([row["balance"], *days["expected_balance"]], [row["balance_date"], *days["date"]])
    figure.add_scatter(x=balances.index, y=balances, name="Closing balance", **_line(balances, _INK, 2))
    risk = {"x": days["date"], "yaxis": "y2", "mode": "lines", "line": {"color": _ORANGE, "width": 1.3}}
    figure.add_scatter(y=days["dry_risk"], name="Chance of running dry", **risk)
    if days["full_risk"].gt(0).any():
        figure.add_scatter(y=days["full_risk"], name="Chance of being full", line_dash="dot", **risk)
    figure.add_hline(
        row["capacity"], line={"width": 1, "dash": "dash", "color": _MUTED}, name="Capacity", showlegend=True
    )
    chances = {"overlaying": "y", "side": "right", "range": [0, 1.05], "tickformat": ".0%", "showgrid": False}
    return figure.update_layout(
        yaxis_range=[0, 1.05 * max(row["capacity"], balances.max())],
        yaxis2=chances | {"color": _ORANGE, "tickmode": "linear", "dtick": 0.25},
        xaxis_tickformat=_WEEKDAY,
        barmode="overlay",
    )


def _vault_figure(days: pd.DataFrame) -> go.Figure:
    figure = _blank("Cash to draw from the vault", "Visits after the next are a forecast, and will be planned again")
    for currency, own in days.groupby(days["currency"].fillna("")):
        visits = [f"{wording.count(count, 'visit')} {currency}".strip() if count else "" for count in own["visits"]]
        bars = {"x": own["date"], "offsetgroup": str(currency), "textposition": "outside"}
        figure.add_bar(y=own["load"], name=f"Loaded {currency}".strip(), text=visits, marker_color=_BLUE, **bars)
        figure.add_bar(
            y=own["expected_return"], name=f"Expected back {currency}".strip(), marker_color=_PALE_BLUE, **bars
        )
    return figure.update_layout(xaxis_tickformat=_WEEKDAY, barmode="group")


def _find(series: pd.DataFrame, name: str, level: str | None) -> "pd.Series[Any]":
    if level is not None:
        if level not in (levels := series["level"].unique().tolist()):
            raise unknown("level", str(level), levels)
        series = series[series["level"] == level]
    found = series[series["node"] == name]
    if found.empty:
        raise unknown_node(name, series["node"])
    if len(found) > 1:
        raise InputError(f"{name!r} is at more than one level. Give `level`: {' or '.join(found['level'])}.")
    return found.iloc[0]


def _blank(title: str, subtitle: str) -> go.Figure:
    """Plotly reads a little HTML in any text, links included."""
    return go.Figure().update_layout(
        template="plotly_white",
        title={"text": escape(title, quote=False), "subtitle": {"text": escape(subtitle, quote=False)}, "x": 0.01},
        font_color=_MUTED,
        height=380,
        margin={"l": 10, "r": 10, "t": 70, "b": 10, "pad": 4},
        legend={"orientation": "h", "y": -0.12, "traceorder": "normal"},
        hovermode="x unified",
        xaxis={"showgrid": False, "type": "date"},
        yaxis={"separatethousands": True, "hoverformat": ",.4~r"},
    )


def _line(values: "pd.Series[float]", colour: str, width: float) -> dict[str, object]:
    """A value with no neighbour has no line to show it, so it gets a dot."""
    is_alone = values.shift(1).isna() & values.shift(-1).isna() & values.notna()
    mode = "lines+markers" if is_alone.any() else "lines"
    return {"mode": mode, "line": {"color": colour, "width": width}, "marker": {"size": 6 * is_alone, "opacity": 1}}
