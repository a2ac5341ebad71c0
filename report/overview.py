"""The fleet's headline figures."""

from dataclasses import dataclass
from math import nan

import pandas as pd

from cashcast.plan import Cash
from cashcast.report.fleet import ReportedRun, unpack
from cashcast.results import SERIES, TOTAL
from cashcast.runs import RunResults

METHODS = {"statespace": "State space", "pattern": "Pattern", "croston": "Croston", "simple": "Simple fallback"}

_INACTIVE = "Inactive"


@dataclass(frozen=True)
class Cycle:
    """`pooled` is the 95% point of the fleet's total. `loaded` adds up each machine's own, as cash cannot be shared."""

    periods: int
    expected: Cash
    pooled: float
    loaded: Cash


@dataclass(frozen=True)
class MethodShare:
    """`cash` is the share of the machines' expected cash that this family forecasts."""

    name: str
    machines: int
    cash: float


@dataclass(frozen=True)
class Overview:
    """`change` is that of `expected` from the cycle just past. `holdout_error` is the median machine's."""

    expected: Cash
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
    return Overview(Cash.of(fleet.machines, "expected"), change, holdout_error, _cycles(fleet), _families(fleet))


def _cycles(fleet: ReportedRun) -> tuple[Cycle, ...]:
    needs = fleet.needs[fleet.needs["level"] == SERIES].merge(fleet.machines[["node", "currency"]])
    needs["q95"] = needs["q95"].clip(lower=0)  # A machine that takes cash in needs none.
    pooled = fleet.needs[fleet.needs["level"] == TOTAL].set_index("periods")["q95"].to_dict()
    cycles = []
    for periods in sorted(needs["periods"].unique().tolist()):
        rows = needs[needs["periods"] == periods]
        cycles.append(Cycle(periods, Cash.of(rows, "mean"), pooled[periods], Cash.of(rows, "q95")))
    return tuple(cycles)


def _families(fleet: ReportedRun) -> tuple[MethodShare, ...]:
    machines = fleet.machines
    names = machines["method"].replace(METHODS).fillna(_INACTIVE)
    groups: pd.DataFrame = machines["expected"].abs().groupby(names).agg(["size", "sum"])
    groups = groups.sort_values("size", ascending=False, kind="stable")
    whole = nan if fleet.is_mixed else groups["sum"].sum() or nan
    return tuple(map(MethodShare, groups.index, groups["size"], groups["sum"] / whole))
