"""Read a run, and fill in the template."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from importlib.resources import files
from typing import TypeVar
from urllib.parse import urlencode

import numpy as np
import pandas as pd

from cashcast.notices import Notice
from cashcast.plan import RISKS, Plan
from cashcast.report.accuracy import read_backtest, read_record
from cashcast.report.attention import Finding, find
from cashcast.report.borrowed import WithBorrowedHistory
from cashcast.report.briefing import brief, count_sent, troubles_first, what_happened
from cashcast.report.calendars import read_calendars
from cashcast.report.embedding import to_json
from cashcast.report.fleet import ReportedRun, read_fleet
from cashcast.report.nodes import select
from cashcast.report.overview import METHODS, summarise
from cashcast.report.savings import Saving, find_saving
from cashcast.report.templates import fill
from cashcast.results import SERIES
from cashcast.runs import Run, RunResults
from cashcast.statement import CAUSES, Statement

_MOST_OF_A_KIND = 25  # findings or notices; nobody reads more, and the table of nodes has every flag
_MOST_ROWS = 5000  # A list this long is a hundred printed sheets. A longer one stops there, and says so.
_Kinded = TypeVar("_Kinded", Finding, Notice)


@dataclass(frozen=True)
class Extras:
    """What the page shows from outside its run. `book` has rows of the view cashcast_order_book."""

    backtest: RunResults | None
    replay: RunResults | None
    book: pd.DataFrame | None
    statement: Statement | None


@dataclass(frozen=True)
class _Flagged:
    finding: Finding
    level: str
    name: str
    parent: str
    currency: str

    @property
    def link(self) -> str:
        return "#" + urlencode({"level": self.level, "node": self.name})


def render(results: RunResults, asked: Sequence[str], extras: Extras) -> str:
    fleet, plan = read_fleet(results), Plan.read(results)
    wanted = fleet.named(asked)
    record = read_record(results, fleet)
    findings = find(results, fleet, record)
    flagged = list(_flagged(findings, fleet))
    shown = np.isin(fleet.nodes.index, [each.finding.node for each in flagged])
    notices = _read_notices(results)
    footnotes = [notice for notice in notices if not (plan and notice.kind == "refill")]
    remarks = brief(plan, extras.book, notices)
    calendars = read_calendars(results, fleet)
    facts = {
        "as_of": fleet.as_of.isoformat(),
        "frequency": fleet.frequency,
        "horizon": fleet.horizon,
        "cycle": fleet.cycle,
        "is_net": fleet.is_net,
        "levels": fleet.levels,
        "methods": METHODS,
        "calendars": calendars,
    }
    return fill(
        "page.html",
        run=results.run,
        fleet=fleet,
        overview=summarise(results, fleet),
        plan=plan,
        plan_failed=plan is None and _wanted_a_plan(results.run),
        borrowed=isinstance(results, WithBorrowedHistory),
        written_on=date.today(),
        risks=RISKS,
        most_rows=_MOST_ROWS,
        book=extras.book,
        count_sent=count_sent,
        troubles_first=troubles_first,
        what_happened=what_happened,
        statement=extras.statement,
        causes=CAUSES,
        saving=_saving(extras.replay),
        record=record,
        backtest=read_backtest(extras.backtest),
        kinds=Counter(finding.kind for finding in findings),
        flagged=flagged,
        calendars=[code for code, calendar in calendars.items() if calendar.profiles],
        notices=_first_of_each_kind(footnotes),
        notice_count=len(footnotes),
        doubts=[notice for notice in notices if notice.kind == "implausible"],
        selection=select(results, fleet, record, plan, findings, remarks, wanted, shown),
        facts=to_json(facts),
        plotly=files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
    )


def _saving(replay: RunResults | None) -> Saving | None:
    """A replay of version 1.1 has its costs only in its settings."""
    saving = find_saving(replay.read("refill_scores")) if replay else None
    if saving and replay and not saving.costs and (terms := replay.run.settings.get("refill")):
        costs = "{visit_cost:,g} a visit, {dry_day_cost:,g} a dry day and {interest:.1%} interest".format(**terms)
        return replace(saving, costs=f"{costs}, unless a machine has its own")
    return saving


def _wanted_a_plan(run: Run) -> bool:
    terms = run.settings.get("refill", {})
    return bool(terms.get("machines") or terms.get("machines_table"))


def _read_notices(results: RunResults) -> list[Notice]:
    cells = results.read("notices")[["kind", "message", "node"]].itertuples(index=False)
    return [Notice(kind, message, node if isinstance(node, str) else None) for kind, message, node in cells]


def _first_of_each_kind(items: Iterable[_Kinded]) -> list[_Kinded]:
    seen: Counter[str] = Counter()
    first = []
    for item in items:
        seen[item.kind] += 1
        if seen[item.kind] <= _MOST_OF_A_KIND:
            first.append(item)
    return first


def _flagged(findings: Sequence[Finding], fleet: ReportedRun) -> Iterator[_Flagged]:
    for finding in _first_of_each_kind(findings):
        node = fleet.nodes.iloc[finding.node]
        in_group = node["level"] == SERIES and node["above"] > 0
        yield _Flagged(finding, node["level"], node["node"], node["parent"] if in_group else "", node["currency"])
