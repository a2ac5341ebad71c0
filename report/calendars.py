"""The fleet's calendar effects as the page charts them, and the dates of its holidays."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from cashcast.report import wording
from cashcast.report.fleet import ReportedRun
from cashcast.runs import RunResults

_MOST_BARS = 10  # more cannot be labelled
_NOTABLE = 0.005  # a smaller effect would be shown as 0%
_BY_POSITION = ("day of the month", "week of the year")
_PLACES = {1: "First", 2: "Second", -1: "Last", -2: "Second-last"}


@dataclass(frozen=True)
class Profile:
    """Effects are changes from an ordinary period. A `ranked` profile has its strongest first, and no other order."""

    title: str
    labels: list[str]
    effects: list[float]
    ranked: bool = False


@dataclass(frozen=True)
class CalendarCharts:
    """`holidays` has the names that fall in each period, by the period's ISO date."""

    profiles: list[Profile]
    holidays: dict[str, str]


def read_calendars(results: RunResults, fleet: ReportedRun) -> dict[str, CalendarCharts]:
    """By country code."""
    effects, holidays = results.read("effects"), results.read("holidays")
    if fleet.frequency.unit == "M":  # a holiday that never leaves its month tells nothing about that month
        holidays = holidays[holidays["name"].isin(effects["name"])]
    return {
        code: CalendarCharts(
            _profiles(effects[effects["calendar"] == code].sort_values("position", kind="stable"), fleet),
            _by_period(holidays[holidays["calendar"] == code], fleet),
        )
        for code in sorted({*effects["calendar"], *holidays["calendar"]})
    }


def _profiles(effects: pd.DataFrame, fleet: ReportedRun) -> list[Profile]:
    kinds, by_day = effects["kind"], effects["name"] == "day of the month"
    paydays, occasions = effects[(kinds == "month") & ~by_day], effects[kinds.isin(["holiday", "event"])]
    profiles = [
        _in_order("Day of the week", effects[kinds == "weekday"]),
        _in_order("Day of the month", effects[(kinds == "month") & by_day]),
        _in_order(
            "Week of the year" if fleet.frequency.unit != "M" else "Month of the year", effects[kinds == "annual"]
        ),
        _strongest("Holidays and events", occasions, _occasions(occasions, fleet.frequency.noun)),
        _strongest("Paydays and other days of the month", paydays, map(_payday, paydays["name"], paydays["position"])),
    ]
    return [profile for profile in profiles if any(abs(effect) >= _NOTABLE for effect in profile.effects)]


def _in_order(title: str, rows: pd.DataFrame) -> Profile:
    labels = rows["name"].str[:3].mask(rows["name"].isin(_BY_POSITION), rows["position"].astype(str))
    return Profile(title, labels.tolist(), (rows["factor"] - 1).tolist())


def _strongest(title: str, rows: pd.DataFrame, labels: Iterable[str]) -> Profile:
    """At most two bars share a name, or the days around one festival would take them all."""
    rows = rows.assign(label=list(labels), effect=rows["factor"] - 1)
    rows = rows[rows["effect"].abs() >= _NOTABLE].sort_values("effect", key=abs, ascending=False, kind="stable")
    rows = rows.groupby("name").head(2).head(_MOST_BARS)
    return Profile(title, rows["label"].tolist(), rows["effect"].tolist(), ranked=True)


def _occasions(rows: pd.DataFrame, noun: str) -> Iterable[str]:
    for name, offset in zip(rows["name"], rows["position"], strict=True):
        yield f"{wording.count(abs(offset), noun)} {'before' if offset < 0 else 'after'} {name}" if offset else name


def _payday(name: str, position: int) -> str:
    if name == "payday":
        return f"Payday, the {position}th"
    return f"{_PLACES[position]} {name}" if position in _PLACES else name[:1].upper() + name[1:]


def _by_period(holidays: pd.DataFrame, fleet: ReportedRun) -> dict[str, str]:
    days = holidays["date"].to_numpy().astype("M8[D]").astype(int)
    dates = fleet.frequency.days(fleet.frequency.periods(days)).astype("M8[D]").astype(str)
    return {str(when): ", ".join(names.unique()) for when, names in holidays["name"].groupby(dates)}
