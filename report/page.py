"""Read a run, and fill in the template."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from math import isfinite
from urllib.parse import urlencode

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from cashcast.notices import Notice
from cashcast.report import wording
from cashcast.report.accuracy import read_backtest, read_record
from cashcast.report.attention import Finding, Kind, find
from cashcast.report.calendars import read_calendars
from cashcast.report.embedding import to_json
from cashcast.report.fleet import Fleet, read_fleet
from cashcast.report.nodes import select
from cashcast.report.overview import METHODS, summarise
from cashcast.report.refills import read_refills
from cashcast.report.savings import find_saving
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
    if refills := read_refills(results):
        listed = [name for each in (refills.orders, refills.at_risk) for name in each["series_id"].head(_MOST_ORDERS)]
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
    template = _environment(fleet).get_template("page.html")
    return template.render(
        run=results.run,
        fleet=fleet,
        overview=summarise(results, fleet),
        refills=refills,
        most_orders=_MOST_ORDERS,
        saving=find_saving(replay.read("refill_scores")) if replay else None,
        record=record,
        backtest=read_backtest(backtest),
        kinds=Counter(finding.kind for finding in findings),
        flagged=flagged,
        calendars=[code for code, calendar in calendars.items() if calendar.profiles],
        notices=list(map(Notice, first_notices["kind"], first_notices["message"])),
        notice_count=len(notices),
        selection=select(results, fleet, record, refills, findings, wanted, shown),
        facts=to_json(facts),
        plotly=files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
    )


def _flagged(findings: Sequence[Finding], fleet: Fleet) -> Iterator[_Flagged]:
    seen: Counter[Kind] = Counter()
    for finding in findings:
        seen[finding.kind] += 1
        if seen[finding.kind] <= _MOST_OF_A_KIND:
            node = fleet.nodes.iloc[finding.node]
            in_group = node["level"] == fleet.levels[-1] and node["above"] > 0
            yield _Flagged(finding, node["level"], node["node"], node["parent"] if in_group else "")


def _environment(fleet: Fleet) -> Environment:
    environment = Environment(
        loader=PackageLoader("cashcast.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": wording.amount,
        "rounded": wording.rounded,
        "percent": wording.percent,
        "of": wording.count,
        "day": wording.day,
        "weekday": wording.weekday,
        "sentence": wording.reason,
        "period": partial(wording.period, frequency=fleet.frequency),
        "periods": partial(wording.count, noun=fleet.frequency.noun),
    }
    environment.tests["known"] = isfinite
    environment.globals["asset"] = lambda name: files("cashcast.report").joinpath("assets", name).read_text("utf-8")
    return environment
