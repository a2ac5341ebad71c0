"""The conditions that someone should hear of, as Prefect events that an automation can act on."""

from dataclasses import dataclass
from math import isfinite

from prefect.events import emit_event

from cashcast.runs import Run
from cashcast.settings.operations import AlertSettings
from cashcast.tasks.monitoring.accuracy import Accuracy
from cashcast.tasks.monitoring.changes import Changes

STALE_FEED = "cashcast.feed.stale"
UNUSUAL_FLEET = "cashcast.fleet.unusual"
WITHHELD = "cashcast.run.withheld"
FALLBACK_JUMP = "cashcast.fallbacks.jumped"
ACCURACY_DROP = "cashcast.accuracy.dropped"
NOTICE_EVENTS = {"stale": STALE_FEED, "unusual": UNUSUAL_FLEET}  # by the kind of notice

_FEWEST_POINTS = 20  # a score from fewer is mostly chance
_LOWEST_COVER = 0.5  # of the 90% band; catches a failure before there are earlier scores to compare with
_NEGLIGIBLE_WAPE = 0.001  # a rise from next to nothing is rounding


@dataclass(frozen=True)
class Alert:
    event: str
    message: str


def find_alerts(run: Run, changes: Changes | None, accuracy: Accuracy | None, settings: AlertSettings) -> list[Alert]:
    """Only a published run is compared with earlier ones, so that a trial of other settings wakes nobody."""
    notices = changes.notices if changes else ()
    alerts = [Alert(NOTICE_EVENTS[each.kind], each.message) for each in notices if each.kind in NOTICE_EVENTS]
    if run.published_at and changes:
        alerts += _fallback_jump(changes, settings.fallback_jump)
    if run.published_at and accuracy:
        alerts += _accuracy_drop(accuracy, settings.accuracy_drop)
    return alerts


def emit(alert: Alert, run: Run) -> None:
    emit_event(
        alert.event,
        resource={"prefect.resource.id": f"cashcast.run.{run.id}", "prefect.resource.name": f"cashcast run {run.id}"},
        payload={"message": alert.message, "run_id": run.id, "as_of": str(run.as_of)},
    )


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
    """Against the worst recent score: some weekdays are always harder, and a lasting drop should alert only once."""
    latest = accuracy.latest
    if latest is None or latest.points < _FEWEST_POINTS:
        return []
    usual = max((score.wape for score in accuracy.recent if isfinite(score.wape)), default=None)
    subject = f"The forecast as of {latest.as_of}"
    if usual is not None and latest.wape > (1 + limit) * max(usual, _NEGLIGIBLE_WAPE):
        message = f"{subject} was off by {latest.wape:.1%} (WAPE over the series), against at most {usual:.1%} lately."
    elif latest.cover < _LOWEST_COVER:
        message = f"{subject} had only {latest.cover:.0%} of the series' actuals inside its 90% band."
    else:
        return []
    return [Alert(ACCURACY_DROP, message)]
