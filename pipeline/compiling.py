"""Compile every kernel that a night needs, by forecasting and planning a small simulated fleet."""

import warnings
from datetime import date

import numpy as np
import pandas as pd

from cashcast.errors import InputWarning
from cashcast.models.registry import CANDIDATES
from cashcast.models.simulation import realistic_fleet
from cashcast.pipeline.api import forecast
from cashcast.pipeline.refills.api import plan_refills

_ATMS, _DAYS = 60, 500  # every kind of machine, and history enough for every effect
_END = date(2025, 6, 30)  # any day will do
_OTHER_RUNS: tuple[dict[str, object], ...] = (
    {"freq": "W", "reconcile.method": "mint"},
    {"freq": "M", "reconcile.method": "bottom_up", "reconcile.shares": "historical", "shift.method": "rolling"},
)


def compile_kernels() -> None:
    fleet = realistic_fleet(_ATMS, _DAYS, seed=1, end=_END)
    (rows,) = fleet.batches()
    names = pd.DataFrame(rows.paths, columns=list(fleet.levels)).assign(series_id=rows.ids)
    history = names.take(rows.series).assign(date=rows.days.astype("M8[D]"), value=rows.values)
    machines = names[["series_id"]].assign(balance=10_000, capacity=100_000)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        for settings in _OTHER_RUNS:
            forecast(history, levels=fleet.levels, country=fleet.country, settings=settings)
        result = forecast(history, levels=fleet.levels, country=fleet.country)
        plan_refills(result, machines, settings={"refill.max_visits": 5})


def compile_candidates() -> None:
    """The kernels that a run needs last. numba compiles on one core, so a second process can do these meanwhile."""
    values = np.random.default_rng(0).gamma(2, size=(1, _DAYS))
    for candidate in reversed(CANDIDATES):
        candidate.forecast(values, np.array([[0, 0, _DAYS]]), 1)


if __name__ == "__main__":
    compile_candidates()
