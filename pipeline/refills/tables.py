"""The planner's arrays become the plan's tables."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from cashcast.frequency import day_date
from cashcast.notices import Notice
from cashcast.pipeline.refills import reasons
from cashcast.pipeline.refills.at_risk import at_risk_table
from cashcast.pipeline.refills.banknotes import count_notes
from cashcast.pipeline.refills.machines import NEVER, Machines
from cashcast.pipeline.refills.solved import OUTLOOK, Solved
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS
from cashcast.pipeline.refills.vault import ancestors, vault_table
from cashcast.pipeline.refills.wording import terms_in_words
from cashcast.plan import Plan
from cashcast.results import COLUMNS


def tabulate(solved: Solved, listed: Machines, series: pd.DataFrame, notices: Sequence[Notice]) -> Plan:
    """`listed` are all the user's machines, with the faults of those that have no plan."""
    machines = solved.machines
    in_hierarchy_as = np.where(solved.borrows & ~machines.ids.isin(solved.demand.ids), machines.like, machines.ids)
    tables = {
        "orders": _orders(solved),
        "refill_outlook": _outlook(solved),
        "at_risk": at_risk_table(solved),
        "vault": vault_table(solved, ancestors(pd.Index(in_hierarchy_as), series), machines.currency),
        "machines": _machines(solved, listed),
        "notices": pd.DataFrame(map(asdict, notices), columns=list(COLUMNS["notices"])),
    }
    return Plan.of({name: _as_stored(name, table) for name, table in tables.items()})


def _as_stored(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """With the store's columns in their order, and with null in place of an empty text."""
    optional_texts = [column for column, kind in COLUMNS[name].items() if kind == "text?"]
    nulls = {column: table[column].mask(table[column] == "") for column in optional_texts}
    return table.assign(**nulls)[list(COLUMNS[name])]


def _orders(solved: Solved) -> pd.DataFrame:
    solution, machines = solved.solution, solved.machines
    rows = np.flatnonzero(solved.new_loads[np.arange(len(machines.ids)), solution.visit_day] >= 0)
    days = solution.visit_day[rows]
    loads = solved.new_loads[rows, days]
    notes, straps = machines.terms["notes"], machines.terms["strap"].each(lambda strap: strap or 1)[rows]
    mixes = (notes.values[code] for code in notes.codes[rows])
    return pd.DataFrame(
        {
            "series_id": machines.ids[rows],
            "date": solved.dates(days),
            "load": loads,
            "expected_return": solved.returns[rows, days],
            "risk_if_skipped": (solution.skip_dry_risk + solution.skip_full_risk)[rows].clip(0, 1),
            "reason": pd.array([reasons.for_order(solved, row) for row in rows.tolist()], dtype="str"),
            "notes": pd.array(list(map(_notes, loads.tolist(), mixes, straps.tolist())), dtype="str"),
            "order_date": solved.dates(solution.order_day[rows]),
            "site": pd.array(machines.site[rows], dtype="str"),
            "currency": pd.array(machines.currency[rows], dtype="str"),
        }
    )


def _notes(load: float, shares: dict[float, float], strap: int) -> str:
    """`20=300, 50=80`, as the setting is written."""
    counts = count_notes(load, shares, strap) if shares else {}
    return ", ".join(f"{note:.12g}={count}" for note, count in counts.items())


def _outlook(solved: Solved) -> pd.DataFrame:
    solution, loads = solved.solution, solved.loads
    return pd.DataFrame(
        {
            "series_id": solved.machines.ids.repeat(OUTLOOK_DAYS),
            "date": np.tile(solved.dates(np.arange(OUTLOOK_DAYS)), len(loads)),
            "visit": (loads >= 0).ravel(),
            "load": np.nan_to_num(loads).ravel(),
            "expected_balance": np.minimum(solution.balances[OUTLOOK], solved.problem.capacity[:, None]).ravel(),
            "dry_risk": solved.dry_risks.ravel(),
            "expected_return": solved.returns[OUTLOOK].ravel(),
            "placed": (solved.morning.due[OUTLOOK] >= 0).ravel(),
            "full_risk": solution.full_risks[OUTLOOK].clip(0, 1).ravel(),
        }
    )


def _machines(solved: Solved, listed: Machines) -> pd.DataFrame:
    first_day = solved.morning.first_day
    statuses = dict.fromkeys(range(len(listed.ids)), ("planned", ""))
    for row in np.flatnonzero(listed.back_on > first_day).tolist():
        until = "" if listed.back_on[row] == NEVER else f" until {day_date(listed.back_on[row])}"
        statuses[row] = ("out_of_service", f"it is out of service{until}")
    for row in np.flatnonzero(listed.closes < first_day).tolist():
        statuses[row] = ("closed", f"its last day was {day_date(listed.closes[row])}")
    statuses |= {row: ("set_aside", fault) for row, fault in listed.faults.items()}
    status, reason = zip(*statuses.values(), strict=True)
    return pd.DataFrame(
        {
            "series_id": listed.ids,
            "balance_date": solved.dates(np.full(len(listed.ids), -1)),
            "balance": pd.Series(solved.problem.balance, solved.machines.ids).reindex(listed.ids).to_numpy(),
            "capacity": listed.capacity,
            "status": pd.array(status, dtype="str"),
            "reason": pd.array(reason, dtype="str"),
            "site": pd.array(listed.site, dtype="str"),
            "currency": pd.array(listed.currency, dtype="str"),
            "terms": pd.array(terms_in_words(listed), dtype="str"),
        }
    )
