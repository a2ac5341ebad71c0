"""What wants a forecaster's attention, ranked by the cash at stake in one refill cycle."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from math import ceil

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.report import wording
from cashcast.report.accuracy import TrackRecord
from cashcast.report.fleet import ReportedRun, unpack
from cashcast.results import SERIES
from cashcast.runs import RunResults

_RECENT_SHIFT = {"D": 91, "W": 13, "M": 6}  # periods; a shift takes weeks to show, so it stays news for a quarter
_RECENT_MASK = {"D": 14, "W": 4, "M": 2}  # periods in which an outage or an outlier is news: about two refill cycles
# An error is high at this many times the median of machines of the same kind, intermittent or not. Below it, errors
# over a few weeks differ by chance alone.
_POOR = 1.5
_POOR_SHARE = 0.05  # of those machines, at most, so that a bad week for all does not bury the other findings
_HISTORIES_A_READ = 5000  # bounds the memory, whatever the size of the fleet


class Flag(StrEnum):
    DOUBTED = "Check forecast"
    SHIFT = "Level shift"
    OUTAGE = "Outage"
    OUTLIER = "Outlier"
    DRY = "Running dry"
    STOPPED = "Stopped"
    INACTIVE = "Inactive"
    FALLBACK = "Fallback"
    ERROR = "High error"


@dataclass(frozen=True)
class Finding:
    node: int
    kind: Flag
    detail: str
    stake: float


def find(results: RunResults, fleet: ReportedRun, record: TrackRecord | None) -> list[Finding]:
    """Each node's weightiest finding, the weightiest first. An error is listed only where nothing else explains it."""
    masked = results.read("masked", level=SERIES, since=fleet.date_before(_RECENT_MASK[fleet.frequency.unit] - 1))
    masked = masked.set_index(fleet.numbers(masked))
    causes = [
        *_shifts(fleet),
        *_outages(fleet, masked),
        *_outliers(fleet, masked),
        *_silent(results, fleet),
        *_running_dry(fleet),
    ]
    chosen: dict[int, Finding] = {}
    for finding in (*_doubts(results, fleet), *_ranked(causes), *_fallbacks(fleet)):
        chosen.setdefault(finding.node, finding)
    return _ranked([*chosen.values(), *_errors(fleet, record, explained=[*chosen, *_taking_cash_in(results, fleet)])])


def _ranked(findings: list[Finding]) -> list[Finding]:
    """A forecast that may be wrong comes before anything that was merely found."""
    return sorted(findings, key=lambda finding: (finding.kind != Flag.DOUBTED, -finding.stake, finding.node))


def _doubts(results: RunResults, fleet: ReportedRun) -> Iterator[Finding]:
    """At stake is a cycle's cash, as forecast or as the machine used to pay it out, whichever is more."""
    notices = results.read("notices")
    messages = notices[notices["kind"] == "implausible"].groupby("node")["message"].agg(" ".join)
    doubted = fleet.machines[fleet.machines["node"].isin(messages.index)]
    for node, usual in _former_levels(results, fleet, doubted).items():
        stake = np.fmax(abs(usual) * fleet.cycle, doubted["expected"].abs()[node])
        yield Finding(node, Flag.DOUBTED, wording.reason(messages[doubted["node"][node]]), stake)


def _shifts(fleet: ReportedRun) -> Iterator[Finding]:
    """At stake is the change in what is paid out. A group of one machine would only repeat that machine."""
    nodes, since = fleet.nodes, pd.Timestamp(fleet.date_before(_RECENT_SHIFT[fleet.frequency.unit]))
    is_machine = (nodes["level"] == SERIES).to_numpy()
    shifted = nodes[(nodes["shift_date"] > since) & ~nodes["mixed"] & (is_machine | (fleet.rolled_up(is_machine) > 1))]
    for node, when, ratio, expected in shifted[["shift_date", "shift_ratio", "expected"]].itertuples():
        change = f"{'Up' if ratio > 1 else 'Down'} {wording.percent(abs(ratio - 1))}" if ratio > 0 else "A new level"
        stake = abs(expected * (1 - 1 / ratio) if ratio > 0 else expected)
        yield Finding(node, Flag.SHIFT, f"{change} since {wording.period(when, fleet.frequency)}", stake)


def _outages(fleet: ReportedRun, masked: pd.DataFrame) -> Iterator[Finding]:
    """At stake is what the machine would have paid out: all of a cycle's cash, if it is still down."""
    machines = fleet.machines
    down = machines[machines["reason"].str.contains("outage", na=False)]
    for node, reason, expected in down[["reason", "expected"]].itertuples():
        yield Finding(node, Flag.OUTAGE, wording.reason(reason), abs(expected))
    outages = masked[masked["kind"] == "outage"].groupby(level=0)["date"].agg(["size", "max"])
    for node, periods, last, expected in outages.join(machines["expected"]).itertuples():
        detail = f"Down for {wording.count(periods, fleet.frequency.noun)} lately, until "
        stake = abs(expected) * min(periods / fleet.cycle, 1)
        yield Finding(node, Flag.OUTAGE, detail + wording.period(last, fleet.frequency), stake)


def _running_dry(fleet: ReportedRun) -> Iterator[Finding]:
    """At stake is a cycle's cash, since the forecast of a machine that empties may be too low by as much again."""
    machines = fleet.machines
    dry = machines[machines["reason"].str.contains("may be running dry", na=False)]
    for node, reason, expected in dry[["reason", "expected"]].itertuples():
        yield Finding(node, Flag.DRY, wording.reason(reason), abs(expected))


def _outliers(fleet: ReportedRun, masked: pd.DataFrame) -> Iterator[Finding]:
    """At stake is the amount by which the value was out of the ordinary."""
    outliers = masked[masked["kind"] == "outlier"].join(fleet.nodes["expected"] / fleet.cycle)
    for node, when, value, usual in outliers[["date", "value", "expected"]].itertuples():
        detail = f"{wording.amount(value)} on {wording.day(when)}, where about {wording.rounded(usual)} is usual"
        yield Finding(node, Flag.OUTLIER, detail, abs(value - usual))


def _silent(results: RunResults, fleet: ReportedRun) -> Iterator[Finding]:
    """At stake is what the machine used to pay out, which no forecast now includes."""
    machines = fleet.machines
    silent = machines[(machines["status"] == "inactive") | machines["reason"].str.startswith("stopped", na=False)]
    levels = _former_levels(results, fleet, silent)
    for node, status, reason in silent[["status", "reason"]].itertuples():
        kind = Flag.INACTIVE if status == "inactive" else Flag.STOPPED
        yield Finding(node, kind, wording.reason(reason.removeprefix("stopped: ")), abs(levels[node]) * fleet.cycle)


def _former_levels(results: RunResults, fleet: ReportedRun, machines: pd.DataFrame) -> dict[int, float]:
    """What each machine paid out in an average period of the last year, while it worked."""
    levels = {}
    for start in range(0, len(machines), _HISTORIES_A_READ):
        histories = fleet.read(results, "histories", machines.index[start : start + _HISTORIES_A_READ])
        for node, packed in histories[["packed"]].itertuples():
            levels[node] = _former_level(unpack(packed)[-round(fleet.frequency.per_year) :])
    return levels


def _former_level(values: Floats) -> float:
    working = np.trim_zeros(values[~np.isnan(values)])
    return float(working.mean()) if len(working) else 0.0


def _fallbacks(fleet: ReportedRun) -> Iterator[Finding]:
    """At stake is the margin that is loaded because so little is known."""
    simple = fleet.machines[fleet.machines["status"] == "fallback"]
    margins = (simple["need"] - simple["expected"]).fillna(simple["expected"]).abs()
    for node, reason, margin in zip(simple.index, simple["reason"], margins, strict=True):
        yield Finding(node, Flag.FALLBACK, wording.reason(reason), margin)


def _taking_cash_in(results: RunResults, fleet: ReportedRun) -> list[int]:
    """Their net outflow may be near zero, so that any error is a large share of it."""
    if not fleet.is_net:
        return []
    rows = results.read("forecasts", level=SERIES, columns=["node", "q05"])
    return fleet.machines.index[fleet.machines["node"].isin(rows["node"][rows["q05"] < 0])].tolist()


def _errors(fleet: ReportedRun, record: TrackRecord | None, explained: list[int]) -> Iterator[Finding]:
    """At stake is the error beyond the usual. Errors against actuals are preferred to cross-validation's."""
    machines = fleet.machines.drop(index=explained, errors="ignore")
    if record:
        machines, source = machines.join(record.nodes), f"since {wording.period(record.as_of, fleet.frequency)}"
        machines["cash"] = machines["miss"] * fleet.cycle
    else:
        machines, source = machines.assign(error=machines["holdout_error"]), "in cross-validation"
        machines["cash"] = machines["error"] * machines["expected"].abs()
    for _, peers in machines.groupby("intermittent"):
        usual = peers["error"].median()
        poor = peers[peers["error"] > _POOR * usual]
        stakes = poor["cash"] * (1 - usual / poor["error"])
        worst = poor.assign(stake=stakes).nlargest(ceil(_POOR_SHARE * len(peers)), "stake")
        for node, error, stake in worst[["error", "stake"]].itertuples():
            detail = f"Off by {wording.percent(error)} {source}; similar machines by {wording.percent(usual)}"
            yield Finding(node, Flag.ERROR, detail, stake)
