"""Compile every kernel that a night needs, by forecasting and planning a small simulated fleet."""

import warnings
from datetime import date

import numpy as np
import pandas as pd

from cashcast.errors import InputWarning
from cashcast.models.registry import CANDIDATES
from cashcast.models.simulation import realistic_fleet
from cashcast.pipeline.api import Forecast, forecast
from cashcast.pipeline.refills.api import plan_refills
from cashcast.results import SERIES

_ATMS, _DAYS = 60, 500  # These give every kind of machine, and enough history for every effect.
_END = date(2025, 6, 30)  # Any day will do.
_OTHER_RUNS: tuple[dict[str, object], ...] = (
    {"freq": "W", "reconcile.method": "mint"},
    {"freq": "M", "reconcile.method": "bottom_up", "reconcile.shares": "historical", "shift.method": "rolling"},
)


def compile_kernels() -> None:
    for settings in _OTHER_RUNS:
        _forecast(settings)
    _plan(_forecast({}), {"refill.max_visits": 5, "refill.availability": 0.99})


def compile_last_kernels() -> None:
    """The kernels that a run needs last. numba compiles on one core, so a second process can do these meanwhile."""
    values = np.random.default_rng(0).gamma(2, size=(1, _DAYS))
    for candidate in reversed(CANDIDATES):
        candidate.forecast(values, np.array([[0, 0, _DAYS]]), 1)
    _plan(_forecast({"calendar.enabled": False, "shift.method": "none"}), {"refill.max_visits": 5})


def _forecast(settings: dict[str, object]) -> Forecast:
    fleet = realistic_fleet(_ATMS, _DAYS, seed=1, end=_END)
    (rows,) = fleet.batches()
    names = pd.DataFrame(rows.paths, columns=list(fleet.levels)).assign(series_id=rows.ids)
    history = names.take(rows.series).assign(date=rows.days.astype("M8[D]"), value=rows.values)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return forecast(history, levels=fleet.levels, country=fleet.country, settings=settings)


def _plan(result: Forecast, settings: dict[str, object]) -> None:
    ids = result.series["node"][result.series["level"] == SERIES]
    machines = pd.DataFrame({"series_id": ids, "balance": 10_000, "capacity": 100_000})
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        plan_refills(result, machines, settings=settings)


if __name__ == "__main__":
    compile_last_kernels()
