"""A forecast's result tables, as the arrays that the planner needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cashcast.arrays import Bools, Floats, Ints
from cashcast.errors import InputError
from cashcast.frequency import day_date, day_number
from cashcast.models.calendar.public_holidays import NO_COUNTRY, working_days
from cashcast.results import QUANTILES, SERIES, Tables

WEEK = 7

# The columns that are read, of each table's rows for series.
NEEDED = {
    "forecasts": ("level", "node", "date", "mean", *QUANTILES),
    "cash_needs": ("level", "node", "periods", "mean", "q80", "q90"),
    "histories": ("level", "node", "calendar", "packed"),
}

_RECENT_DAYS = 14  # of history that are looked at. After two weeks of zeros, the forecast itself says "stopped"
_SUSPICIOUS_ZEROS = 3  # days in a row on which a machine usually trades

# One standard deviation above the mean lies this far from q80 to q90. Skewness hardly moves that point.
_ONE_DEVIATION = float((1 - ndtri(0.8)) / (ndtri(0.9) - ndtri(0.8)))


@dataclass(frozen=True)
class Demand:
    """The series that have a forecast. Period 0 is the day after `as_of`.

    calendars    each one's country code
    means        (series, periods)
    quantiles    (series, periods, QUANTILES)
    correlation  between the demand of two nearby days
    pays, takes  whether its balance can fall, and whether it can rise
    is_new       whether its history is shorter than a week
    silent_days  how long it has had no transaction up to `as_of`, if that is unlike it; else 0
    """

    as_of: date
    ids: pd.Index
    calendars: np.ndarray
    means: Floats
    quantiles: Floats
    correlation: Floats
    pays: Bools
    takes: Bools
    is_new: Bools
    silent_days: Ints

    @classmethod
    def of(cls, tables: Tables, as_of: date) -> Self:
        """From the tables in `NEEDED`, of a whole run or of one chunk, with their rows in any order."""
        forecasts = tables["forecasts"]
        own = np.flatnonzero(forecasts["level"] == SERIES)
        series, ids = pd.factorize(forecasts["node"].take(own))
        steps, days = pd.factorize(forecasts["date"].to_numpy("M8[D]")[own].astype(np.int64), sort=True)
        check_horizon(len(days) or WEEK, daily=bool((np.diff(days, prepend=day_number(as_of)) == 1).all()))
        means, quantiles = np.zeros((len(ids), len(days))), np.zeros((len(ids), len(days), len(QUANTILES)))
        means[series, steps] = forecasts["mean"].to_numpy()[own]
        for level, name in enumerate(QUANTILES):
            quantiles[series, steps, level] = forecasts[name].to_numpy()[own]
        histories = _of_series(tables["histories"], ids)
        calendars, correlation = histories["calendar"].to_numpy(object), _correlation(means, quantiles, tables, ids)
        pays: Bools = np.maximum(quantiles[..., -1], means).max(axis=1, initial=0) > 0
        takes: Bools = np.minimum(quantiles[..., 0], means).min(axis=1, initial=0) < 0
        is_new, silent_days = np.zeros(len(ids), bool), np.zeros(len(ids), np.int64)
        if "packed" in histories and len(ids):  # a forecast that was built by hand has no history
            recent = _recent(histories["packed"])
            is_new[:] = np.isnan(recent[:, : -WEEK + 1]).all(axis=1)
            silent_days = _silent_days(recent, quantiles, calendars, as_of)
            stopped = ~pays & ~takes
            takes[stopped] = [_only_took_deposits(history) for history in histories["packed"][stopped]]
        return cls(as_of, ids, calendars, means, quantiles, correlation, pays, takes, is_new, silent_days)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        first, *others = parts = [part for part in parts if len(part.ids)] or parts[:1]
        arrays = ("calendars", "means", "quantiles", "correlation", "pays", "takes", "is_new", "silent_days")
        joined = (np.concatenate([getattr(part, name) for part in parts]) for name in arrays)
        return cls(first.as_of, first.ids.append([part.ids for part in others]), *joined)

    @property
    def last_day(self) -> date:
        return day_date(day_number(self.as_of) + self.means.shape[1])

    def rows_of(self, ids: pd.Index, like: np.ndarray) -> Ints:
        """Each machine's series, or -1. One that has no forecast or is new has that of the machine it is `like`."""
        own, others = self.ids.get_indexer(ids), self.ids.get_indexer(pd.Index(like))
        return np.where((others >= 0) & np.append(self.is_new, True)[own], others, own)

    def calendars_of(self, ids: pd.Index) -> np.ndarray:
        """Each machine's country code. One that has no forecast has no country."""
        return self.calendars_at(self.ids.get_indexer(ids))

    def calendars_at(self, rows: Ints) -> np.ndarray:
        """The same by each machine's series, which is -1 for none."""
        calendars: np.ndarray = np.append(self.calendars, NO_COUNTRY)[rows]
        return calendars

    def periods(self, days: Ints) -> Ints:
        """The period that describes each day: its own, or else the same weekday of the forecast's nearest week."""
        steps, count = days - day_number(self.as_of) - 1, self.means.shape[1]
        periods: Ints = np.where(steps < 0, steps % WEEK, np.minimum(steps, count - WEEK + (steps - count) % WEEK))
        return periods


def check_horizon(horizon: int | None, daily: bool) -> None:
    if not daily:
        raise InputError("A refill plan needs a daily forecast. Give daily history, or leave out the machines.")
    if horizon is not None and horizon < WEEK:
        raise InputError(f"A refill plan needs a horizon of at least {WEEK} days, not {horizon}. The default is 28.")


def _of_series(table: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    return table[table["level"] == SERIES].set_index("node").reindex(ids)


def _recent(packed: "pd.Series[Any]") -> Floats:
    """(series, days): the last days of each history, with NaN before its start."""
    unknown = np.full(_RECENT_DAYS, np.nan, "<f4").tobytes()
    tails = b"".join((unknown + history[-len(unknown) :])[-len(unknown) :] for history in packed)
    return np.frombuffer(tails, "<f4").reshape(-1, _RECENT_DAYS).astype(float)


def _only_took_deposits(packed: bytes) -> bool:
    """Such a machine may have stopped because it is full, and it needs no cash to start again."""
    history = np.frombuffer(packed, "<f4")
    return bool((history < 0).any() and not (history > 0).any())


def _silent_days(recent: Floats, quantiles: Floats, calendars: np.ndarray, as_of: date) -> Ints:
    """A zero is no surprise on a holiday, or if the forecast for that weekday has a quantile of 0 above its lowest."""
    ages = np.arange(_RECENT_DAYS)
    newest_first = recent[:, ::-1]
    silent = np.logical_and.accumulate(np.nan_to_num(newest_first) == 0, axis=1)
    often_zero = (quantiles[:, :WEEK, 1:-1] == 0).any(axis=2)[:, (-1 - ages) % WEEK]
    countries, codes = pd.factorize(calendars)
    holiday = np.array([working_days(code, day_number(as_of) - ages).holiday for code in codes])[countries]
    surprises = (silent & (newest_first == 0) & ~often_zero & ~holiday).sum(axis=1)
    return np.where(surprises >= _SUSPICIOUS_ZEROS, silent.sum(axis=1), 0)


def _correlation(means: Floats, quantiles: Floats, tables: Tables, ids: pd.Index) -> Floats:
    """What the shortest cash need of several days implies: Var(total) = Σ σ² + ρ · ((Σ σ)² - Σ σ²).

    Where demand is often zero the quantiles do not show σ, and the days are taken to be independent.
    """
    needs = tables["cash_needs"]
    cycles = needs["periods"][needs["periods"] > 1]
    if cycles.empty or not len(ids):
        return np.zeros(len(ids))
    cycle = int(cycles.min())
    need, first = _of_series(needs[needs["periods"] == cycle], ids), quantiles[:, :cycle]
    q50, q80, q90 = (first[..., list(QUANTILES).index(name)] for name in ("q50", "q80", "q90"))
    daily = _deviation(means[:, :cycle], q80, q90)
    total = _deviation(*(need[name].to_numpy() for name in ("mean", "q80", "q90")))
    apart, together = (daily**2).sum(axis=1), daily.sum(axis=1) ** 2
    shown = ((q50 != 0) | (q90 == 0)).all(axis=1) & (together > apart)
    correlation: Floats = np.divide(total**2 - apart, together - apart, out=np.zeros(len(ids)), where=shown)
    return np.nan_to_num(correlation).clip(0, 1)


def _deviation(mean: Floats, q80: Floats, q90: Floats) -> Floats:
    return np.maximum(q80 + _ONE_DEVIATION * (q90 - q80) - mean, 0)
