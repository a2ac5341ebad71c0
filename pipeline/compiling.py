"""Compile every kernel that a night needs, by forecasting and planning a small simulated fleet."""

import warnings
from datetime import date

import numpy as np
import pandas as pd

from cashcast.errors import InputWarning
from cashcast.models.calendar.public_holidays import NO_COUNTRY
from cashcast.models.registry import CANDIDATES
from cashcast.models.simulation import realistic_fleet
from cashcast.pipeline.api import forecast
from cashcast.pipeline.refills.api import plan_refills
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.placed import NONE_PLACED
from cashcast.pipeline.refills.planning import plan
from cashcast.results import QUANTILES, SERIES, TOTAL
from cashcast.settings.refills import RefillSettings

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


def compile_last_kernels() -> None:
    """The kernels that a run needs last. numba compiles on one core, so a second process can do these meanwhile."""
    values = np.random.default_rng(0).gamma(2, size=(1, _DAYS))
    for candidate in reversed(CANDIDATES):
        candidate.forecast(values, np.array([[0, 0, _DAYS]]), 1)
    ids, terms, means = pd.Index(["a"]), RefillSettings(), np.ones((1, 28))
    demand = Demand(_END, ids, np.array([NO_COUNTRY]), means, means[..., None] * list(QUANTILES.values()), np.zeros(1))
    machines = read_machines(pd.DataFrame({"series_id": ids, "balance": 1, "capacity": 10}), terms)
    plan(
        demand,
        pd.DataFrame({"level": [TOTAL, SERIES], "node": [TOTAL, "a"], "parent": [None, TOTAL]}),
        machines,
        NONE_PLACED,
        terms,
    )


if __name__ == "__main__":
    compile_last_kernels()
