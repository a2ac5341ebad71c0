"""Read a run, and fill in the template."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from urllib.parse import urlencode

import numpy as np

from cashcast.notices import Notice
from cashcast.plan import Plan
from cashcast.report.accuracy import read_backtest, read_record
from cashcast.report.attention import Finding, Flag, find
from cashcast.report.calendars import read_calendars
from cashcast.report.embedding import to_json
from cashcast.report.fleet import ReportedRun, read_fleet
from cashcast.report.nodes import select
from cashcast.report.overview import METHODS, summarise
from cashcast.report.savings import find_saving
from cashcast.report.templates import fill
from cashcast.results import SERIES
from cashcast.runs import RunResults

_MOST_OF_A_KIND = 25  # findings or notices; nobody reads more, and the table of nodes has every flag
_MOST_ORDERS = 500  # rows that a browser lays out at once; a longer list is read in the export


@dataclass(frozen=True)
class _Flagged:
    finding: Finding
    level: str
    name: str
    parent: str

    @property
    def link(self) -> str:
        return "#" + urlencode({"level": self.level, "node": self.name})


def render(results: RunResults, asked: Sequence[str], backtest: RunResults | None, replay: RunResults | None) -> str:
    fleet = read_fleet(results)
    wanted = fleet.named(asked)
    record = read_record(results, fleet)
    findings = find(results, fleet, record)
    flagged = list(_flagged(findings, fleet))
    shown = np.isin(fleet.nodes.index, [each.finding.node for each in flagged])
    if plan := Plan.read(results):
        listed = [name for each in (plan.orders, plan.at_risk) for name in each["series_id"].head(_MOST_ORDERS)]
        shown |= (fleet.nodes["node"].isin(listed) & (fleet.nodes["level"] == SERIES)).to_numpy()
    calendars = read_calendars(results, fleet)
    facts = {
        "as_of": fleet.as_of.isoformat(),
        "frequency": fleet.frequency,
        "horizon": fleet.horizon,
        "cycle": fleet.cycle,
        "levels": fleet.levels,
        "methods": METHODS,
        "calendars": calendars,
    }
    notices = results.read("notices")
    first_notices = notices.groupby("kind").head(_MOST_OF_A_KIND)
    return fill(
        "page.html",
        run=results.run,
        fleet=fleet,
        overview=summarise(results, fleet),
        plan=plan,
        most_orders=_MOST_ORDERS,
        saving=find_saving(replay.read("refill_scores")) if replay else None,
        record=record,
        backtest=read_backtest(backtest),
        kinds=Counter(finding.kind for finding in findings),
        flagged=flagged,
        calendars=[code for code, calendar in calendars.items() if calendar.profiles],
        notices=list(map(Notice, first_notices["kind"], first_notices["message"])),
        notice_count=len(notices),
        selection=select(results, fleet, record, plan, findings, wanted, shown),
        facts=to_json(facts),
        plotly=files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
    )


def _flagged(findings: Sequence[Finding], fleet: ReportedRun) -> Iterator[_Flagged]:
    seen: Counter[Flag] = Counter()
    for finding in findings:
        seen[finding.kind] += 1
        if seen[finding.kind] <= _MOST_OF_A_KIND:
            node = fleet.nodes.iloc[finding.node]
            in_group = node["level"] == fleet.levels[-1] and node["above"] > 0
            yield _Flagged(finding, node["level"], node["node"], node["parent"] if in_group else "")
