"""The planner's arrays become the plan's tables."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cashcast.arrays import Floats, Ints
from cashcast.frequency import day_number
from cashcast.models.refills import CLOSED, Plans, RefillProblem
from cashcast.notices import Notice
from cashcast.pipeline.refills.banknotes import count_notes
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.reasons import Reasons
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS
from cashcast.plan_columns import PLAN_COLUMNS
from cashcast.results import COLUMNS, Tables


@dataclass(frozen=True)
class Solved:
    """The machines that were planned, row for row with the planner's input and output."""

    as_of: date
    machines: Machines
    problem: RefillProblem
    plans: Plans

    def dates(self, days: Ints) -> np.ndarray:
        return (day_number(self.as_of) + 1 + days).astype("M8[D]").astype("M8[us]")


def tabulate(
    solved: Solved, listed: Machines, faults: dict[int, str], series: pd.DataFrame, notices: Sequence[Notice]
) -> Tables:
    """`listed` are all the user's machines, and `faults` say why some have no plan."""
    problem, plans = solved.problem, solved.plans
    reasons = Reasons(solved.as_of, problem, plans)
    loads = np.fmax(plans.loads[:, :OUTLOOK_DAYS], problem.placed[:, :OUTLOOK_DAYS])
    why = pd.Series(faults, dtype="str").reindex(range(len(listed.ids))).array
    machines = {
        "series_id": listed.ids,
        "balance_date": solved.dates(np.full(len(listed.ids), -1)),
        "balance": pd.Series(problem.balance, solved.machines.ids).reindex(listed.ids).to_numpy(),
        "capacity": listed.capacity,
        "status": pd.array(np.where(why.isna(), "planned", "set_aside"), dtype="str"),
        "reason": why,
    }
    tables = {
        "orders": _orders(solved, reasons),
        "refill_outlook": _outlook(solved, loads),
        "at_risk": _at_risk(solved, reasons),
        "vault": _vault(solved, loads, series),
        "machines": pd.DataFrame(machines),
        "notices": pd.DataFrame(map(asdict, notices), columns=list(COLUMNS["notices"]), dtype="str"),
    }
    return {name: table.reindex(columns=list((COLUMNS | PLAN_COLUMNS)[name])) for name, table in tables.items()}


def _orders(solved: Solved, reasons: Reasons) -> pd.DataFrame:
    plans, notes = solved.plans, solved.machines.terms["notes"]
    rows = np.flatnonzero(plans.loads[np.arange(len(plans.loads)), plans.visit_day] > 0)
    days = plans.visit_day[rows]
    loads = plans.loads[rows, days]
    mixes = (notes.values[code] for code in notes.codes[rows])
    return pd.DataFrame(
        {
            "series_id": solved.machines.ids[rows],
            "date": solved.dates(days),
            "load": loads,
            "expected_return": plans.returns[rows, days].clip(0),
            "risk_if_skipped": plans.skip_risk[rows],
            "reason": pd.array([reasons.for_order(row) for row in rows.tolist()], dtype="str"),
            "notes": pd.array(list(map(_notes, loads.tolist(), mixes)), dtype="str"),
            "order_date": solved.dates((solved.problem.service[rows] != CLOSED).argmax(axis=1)),
        }
    )


def _notes(load: float, shares: dict[float, float]) -> str | None:
    """`20=300, 50=80`, as the setting is written."""
    return ", ".join(f"{note:.12g}={count}" for note, count in count_notes(load, shares).items()) if shares else None


def _outlook(solved: Solved, loads: Floats) -> pd.DataFrame:
    plans, shown = solved.plans, np.s_[:, :OUTLOOK_DAYS]
    return pd.DataFrame(
        {
            "series_id": solved.machines.ids.repeat(OUTLOOK_DAYS),
            "date": np.tile(solved.dates(np.arange(OUTLOOK_DAYS)), len(loads)),
            "visit": (loads >= 0).ravel(),
            "load": np.nan_to_num(loads).ravel(),
            "expected_balance": np.minimum(plans.balances[shown], solved.problem.capacity[:, None]).ravel(),
            "dry_risk": plans.dry_risks[shown].clip(0, 1).ravel(),
            "expected_return": plans.returns[shown].clip(0).ravel(),
            "placed": (solved.problem.placed[shown] >= 0).ravel(),
        }
    )


def _at_risk(solved: Solved, reasons: Reasons) -> pd.DataFrame:
    """The likeliest first, of each kind."""
    plans, limit = solved.plans, solved.machines.terms["at_risk"].each()
    kinds = (
        ("before_visit", plans.early_risk, reasons.first_dry_day, reasons.for_early_risk),
        ("capacity", plans.gap_risk, lambda row: plans.gap_day[row], reasons.for_gap_risk),
    )
    listed = [
        (solved.machines.ids[row], kind, day(row), risks[row], explain(row))
        for kind, risks, day, explain in kinds
        for row in sorted(np.flatnonzero(risks >= limit).tolist(), key=lambda row: -round(float(risks[row]), 6))
    ]
    table = pd.DataFrame(listed, columns=["series_id", "kind", "date", "risk", "reason"])
    table["date"] = solved.dates(table["date"].to_numpy(np.int64))
    return table.astype({"series_id": "str", "kind": "str", "risk": float, "reason": "str"})


def _vault(solved: Solved, loads: Floats, series: pd.DataFrame) -> pd.DataFrame:
    """Each day's visits and cash for the fleet and every group that has a planned machine, from the top down."""
    by_day = np.hstack([loads >= 0, np.nan_to_num(loads), solved.plans.returns[:, :OUTLOOK_DAYS].clip(0)])
    nodes, parts = solved.machines.ids, []
    levels = series["level"].unique().tolist()
    for level, above in zip(levels[:0:-1], levels[-2::-1], strict=True):
        parents = series[series["level"] == level].set_index("node")["parent"].reindex(nodes)
        groups, nodes = pd.factorize(parents, sort=True)
        by_day = csr_array((np.ones(len(groups)), (groups, np.arange(len(groups))))) @ by_day
        visits, load, returned = (each.ravel() for each in np.hsplit(by_day, 3))
        dates = np.tile(solved.dates(np.arange(OUTLOOK_DAYS)), len(nodes))
        sums = {"visits": visits.astype(np.int64), "load": load, "expected_return": returned}
        parts.append(pd.DataFrame({"level": above, "node": nodes.repeat(OUTLOOK_DAYS), "date": dates} | sums))
    return pd.concat(parts[::-1], ignore_index=True)
