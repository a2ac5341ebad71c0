"""The conditions that someone should hear of, as Prefect events that an automation can act on."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

from prefect.events import emit_event

from cashcast.book import Order
from cashcast.notices import Notice
from cashcast.plan import RISKS, Plan
from cashcast.runs import Run
from cashcast.settings.operations import AlertSettings
from cashcast.tasks.advice import for_this_run
from cashcast.tasks.monitoring.accuracy import Accuracy
from cashcast.tasks.monitoring.changes import Changes

WITHHELD = "cashcast.run.withheld"
FALLBACK_JUMP = "cashcast.fallbacks.jumped"
ACCURACY_DROP = "cashcast.accuracy.dropped"
AT_RISK = "cashcast.machines.at_risk"
LATE_ORDERS = "cashcast.orders.late"
PLAN_FAILED = "cashcast.refills.failed"
NOTICE_EVENTS = {
    "stale": "cashcast.feed.stale",
    "unusual": "cashcast.fleet.unusual",
    "implausible": "cashcast.forecast.implausible",
}

# An alert may be read on a phone, so it holds only so many of each.
_MOST_NOTICES, _MOST_MACHINES = 5, 20

_FEWEST_POINTS = 20  # A score from fewer actuals is mostly chance.
_NEGLIGIBLE_WAPE = 0.001  # A rise from next to nothing is rounding.

# These are shares of the actuals inside the 90% band. At the first, three times as many as expected lie outside it.
_POOR_COVER, _FAILED_COVER = 0.7, 0.5


@dataclass(frozen=True)
class Alert:
    event: str
    message: str


def find_alerts(run: Run, changes: Changes | None, accuracy: Accuracy | None, settings: AlertSettings) -> list[Alert]:
    """Only a published run is compared with earlier ones, so that a trial of other settings wakes nobody."""
    alerts = _grave_notices(changes.notices if changes else ())
    if run.published_at and changes:
        alerts += _fallback_jump(changes, settings.fallback_jump)
    if run.published_at and accuracy:
        alerts += _accuracy_drop(accuracy, settings.accuracy_drop)
    return alerts


def plan_alerts(run: Run, plan: Plan | None, failure: str | None = None) -> list[Alert]:
    """A machine that was set aside has no plan, so it is at risk too."""
    if plan is None:
        return [Alert(PLAN_FAILED, f"Run {run.id} has no refill plan. {failure}")] if failure else []
    risks = plan.at_risk
    groups = {heading: risks["series_id"][risks["kind"] == kind].tolist() for kind, heading in RISKS.items()}
    groups["Set aside, with no plan"] = plan.set_aside["series_id"].tolist()
    sentences = [f"{heading} ({len(ids):,}): {_listed(ids)}" for heading, ids in groups.items() if ids]
    return [Alert(AT_RISK, " ".join(sentences))] if sentences else []


def late_alerts(open_orders: Sequence[Order]) -> list[Alert]:
    late = [order.series_id for order in open_orders if order.late]
    return [Alert(LATE_ORDERS, f"The van is overdue ({len(late):,}): {_listed(late)}")] if late else []


def emit(alert: Alert, run: Run) -> None:
    emit_event(
        alert.event,
        resource={"prefect.resource.id": f"cashcast.run.{run.id}", "prefect.resource.name": f"cashcast run {run.id}"},
        payload={"message": for_this_run(alert.message), "run_id": run.id, "as_of": str(run.as_of)},
    )


def _listed(ids: Sequence[str]) -> str:
    return ", ".join(ids[:_MOST_MACHINES]) + (", …" if len(ids) > _MOST_MACHINES else ".")


def _grave_notices(notices: Sequence[Notice]) -> list[Alert]:
    """One alert for each kind, however many series it concerns."""
    alerts = []
    for kind, event in NOTICE_EVENTS.items():
        messages = [notice.message for notice in notices if notice.kind == kind]
        if len(messages) > _MOST_NOTICES:
            messages[_MOST_NOTICES:] = ["More like these are in cashcast_notices."]
        if messages:
            alerts.append(Alert(event, " ".join(messages)))
    return alerts


def _fallback_jump(changes: Changes, limit: float) -> list[Alert]:
    now, before = changes.now, changes.before
    if before is None or now.fallback_share - before.fallback_share < limit:
        return []
    message = (
        f"{now.fallbacks:,} series ({now.fallback_share:.0%}) fell back to a simple model, "
        f"against {before.fallbacks:,} ({before.fallback_share:.0%}) in the previous run."
    )
    return [Alert(FALLBACK_JUMP, message)]


def _accuracy_drop(accuracy: Accuracy, limit: float) -> list[Alert]:
    """The error is set against the worst recent one, so that a lasting drop alerts only once.

    Some days are always harder, and have a wider band. So a larger error counts only if the band failed too.
    """
    latest = accuracy.latest
    if latest is None or latest.points < _FEWEST_POINTS or latest.cover >= _POOR_COVER:
        return []
    usual = max((score.wape for score in accuracy.recent if isfinite(score.wape)), default=None)
    subject = f"The forecast as of {latest.as_of}"
    if usual is not None and latest.wape > (1 + limit) * max(usual, _NEGLIGIBLE_WAPE):
        message = f"{subject} was off by {latest.wape:.1%} (WAPE over the series), against at most {usual:.1%} lately."
    elif latest.cover < _FAILED_COVER:
        message = f"{subject} had only {latest.cover:.0%} of the series' actuals inside its 90% band."
    else:
        return []
    return [Alert(ACCURACY_DROP, message)]
