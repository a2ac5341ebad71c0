"""The fleet's headline figures."""

from dataclasses import dataclass
from datetime import date
from math import nan

import pandas as pd

from cashcast.report.fleet import ReportedRun, unpack
from cashcast.results import SERIES, TOTAL
from cashcast.runs import RunResults

METHODS = {"statespace": "State space", "pattern": "Pattern", "croston": "Croston", "simple": "Simple fallback"}

_INACTIVE = "Inactive"


@dataclass(frozen=True)
class Cycle:
    """`pooled` is the 95% point of the fleet's total. `loaded` adds up each machine's own, as cash cannot be shared."""

    periods: int
    until: date
    expected: float
    pooled: float
    loaded: float


@dataclass(frozen=True)
class MethodShare:
    """`cash` is the share of the machines' expected cash that this family forecasts."""

    name: str
    machines: int
    cash: float


@dataclass(frozen=True)
class Overview:
    """`change` is that of `expected` from the cycle just past. `holdout_error` is the median machine's."""

    expected: float
    change: float
    holdout_error: float
    cycles: tuple[Cycle, ...]
    families: tuple[MethodShare, ...]


def summarise(results: RunResults, fleet: ReportedRun) -> Overview:
    expected = float(fleet.nodes["expected"].iloc[0])
    past = unpack(results.read("histories", level=TOTAL)["packed"].iloc[0])[-fleet.cycle :]
    comparable = len(past) == fleet.cycle and past.sum() > 0 and expected >= 0
    change = expected / past.sum() - 1 if comparable else nan
    holdout_error = fleet.machines["holdout_error"].dropna().median()
    return Overview(expected, change, holdout_error, _cycles(fleet), _families(fleet))


def _cycles(fleet: ReportedRun) -> tuple[Cycle, ...]:
    needs = fleet.needs
    machines = needs[needs["level"] == SERIES]
    loaded = machines["q95"].clip(lower=0).groupby(machines["periods"]).sum()  # one that takes cash in needs none
    return tuple(
        Cycle(periods, fleet.date_before(-periods), mean, pooled, loaded[periods])
        for periods, mean, pooled in needs.loc[needs["level"] == TOTAL, ["periods", "mean", "q95"]].itertuples(False)
    )


def _families(fleet: ReportedRun) -> tuple[MethodShare, ...]:
    machines = fleet.machines
    names = machines["method"].replace(METHODS).fillna(_INACTIVE)
    groups: pd.DataFrame = machines["expected"].abs().groupby(names).agg(["size", "sum"])
    groups = groups.sort_values("size", ascending=False, kind="stable")
    return tuple(map(MethodShare, groups.index, groups["size"], groups["sum"] / (groups["sum"].sum() or nan)))
