"""The plan of a run that may be published."""

from collections.abc import Sequence
from datetime import date

from cashcast.errors import InputError
from cashcast.events import Event
from cashcast.frequency import day_date
from cashcast.pipeline.census import Census
from cashcast.pipeline.plan import Plan, make_plan
from cashcast.settings.operations import Settings


def plan_run(censuses: Sequence[Census], levels: Sequence[str], settings: Settings, events: Sequence[Event]) -> Plan:
    """An origin in the future is refused: once published, it would keep every nightly run out of the views."""
    if not any(len(each.days) for each in censuses):
        set_aside = (notice for each in censuses for notice in each.notices if notice.kind == "set_aside")
        if first := next(set_aside, None):
            raise InputError(
                f"No row of the source can be used. {first.message} "
                "Check --id, --date and --value, or give a --source-query that returns ISO dates and plain numbers."
            )
    plan = make_plan(censuses, levels, settings, events)
    latest = day_date(max(each.days.max() for each in censuses if len(each.days)))
    if settings.as_of and plan.timeline.as_of > max(latest, date.today()):
        raise InputError(
            f"--as-of {settings.as_of} is in the future, and the history ends on {latest}. "
            "Give an earlier one, or leave it out."
        )
    return plan
