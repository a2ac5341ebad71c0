"""The machines that may be dry or full in spite of the plan.

Besides the causes that are known in advance, the plan is held against its own outlook. So a machine that it leaves
dry or full is listed, whatever the cause.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.pipeline.refills import reasons
from cashcast.pipeline.refills.solved import OUTLOOK, Solved
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS, allowed_shares

_SPREAD = 2.0  # times `at_risk`: by default, one bad day that is expected somewhere in the outlook is a risk too


class _Risk(NamedTuple):
    row: int
    kind: str
    day: int
    risk: float
    reason: str
    capacity_needed: float = np.nan


def at_risk_table(solved: Solved) -> pd.DataFrame:
    limit = solved.machines.terms["at_risk"].each(float)
    risks = [*_known_causes(solved, limit), *_in_the_outlook(solved, limit), *_below_availability(solved)]
    table = pd.DataFrame(risks, columns=list(_Risk._fields))
    rows, days = (table[name].to_numpy(np.int64) for name in ("row", "day"))
    table = table.assign(series_id=solved.machines.ids[rows], date=solved.dates(days))
    return table.astype({"kind": "str", "risk": float, "reason": "str", "capacity_needed": float})


def _known_causes(solved: Solved, limit: Floats) -> Iterator[_Risk]:
    solution, balance = solved.solution, solved.problem.balance
    for row in np.flatnonzero(solution.early_risk >= limit).tolist():
        paid = solved.means[row, : solution.van_day[row] - 1].cumsum()
        first_dry_day = int(np.append(paid > balance[row], True).argmax())
        yield _Risk(row, "before_visit", first_dry_day, solution.early_risk[row], reasons.for_early_risk(solved, row))
    for row in np.flatnonzero(solution.gap_risk >= limit).tolist():
        yield _Risk(row, "capacity", solution.gap_day[row], solution.gap_risk[row], reasons.for_gap_risk(solved, row))
    for row in np.flatnonzero((solved.silent_days > 0) & (balance > 0)).tolist():
        yield _Risk(row, "out_of_order", 0, 1.0, reasons.for_silence(solved, row))


def _in_the_outlook(solved: Solved, limit: Floats) -> Iterator[_Risk]:
    """Dry days that a known cause explains are left out, and so are the bad days that an availability allows."""
    solution = solved.solution
    explained_until = np.where(solution.early_risk >= limit, solution.van_day, 0)
    explained = (np.arange(OUTLOOK_DAYS) < explained_until[:, None]) | (solution.gap_risk >= limit)[:, None]
    too_many = _SPREAD * (limit + OUTLOOK_DAYS * np.nan_to_num(allowed_shares(solved.machines)))
    for kind, risks, explain in (
        ("dry", solved.dry_risks * ~explained, reasons.for_dry_days),
        ("full", solution.full_risks[OUTLOOK].clip(0, 1), reasons.for_full_days),
    ):
        worst, expected = risks.max(axis=1), risks.sum(axis=1)
        for row in np.flatnonzero((worst >= limit) | (expected >= too_many)).tolist():
            day = int((risks[row] >= min(limit[row], worst[row])).argmax())
            yield _Risk(row, kind, day, worst[row], explain(solved, row, day, expected[row]))


def _below_availability(solved: Solved) -> Iterator[_Risk]:
    """The risk is the least share of days on which the machine will be dry or full."""
    levels = 1 - allowed_shares(solved.machines)
    for row in np.flatnonzero(solved.least_shares > 0).tolist():
        worst_day = int((solved.dry_risks[row] + solved.solution.full_risks[row, :OUTLOOK_DAYS]).argmax())
        reason = reasons.for_availability(solved, row, levels[row])
        yield _Risk(row, "availability", worst_day, solved.least_shares[row], reason, solved.capacities_needed[row])
