"""The reasons why a finished run should not take the place of the published one."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from cashcast.results import SERIES
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.sql import Store

_SAME_SOURCE = ("db", "table", "query", "id")


def reason_to_withhold(
    store: Store, run_id: int, as_of: date, settings: Settings, plan_failure: str | None
) -> str | None:
    """None if there is no reason. The store itself sees to it that a run with less history is not published."""
    shown = store.published_run()
    if shown is None or shown.as_of is None or (shown.seen_until or as_of) > as_of:
        return None
    reason = _lost_series(store, run_id, shown, settings)
    if not reason and plan_failure and shown.as_of >= as_of and _has_plan(store, shown):
        reason = f"its refill plan failed, and run {shown.id}, of the same day, has one. {plan_failure}"
    return reason and f"Run {run_id} is stored but not published: {reason}"


def _lost_series(store: Store, run_id: int, shown: Run, settings: Settings) -> str | None:
    """A table that has lost much of its fleet was most likely caught half loaded. One machine is never too many."""
    if not settings.source.is_given or not _is_same(shown.settings.get("source", {}), settings.source.model_dump()):
        return None
    before = _active_series(store, shown.id)
    lost = before[~before.isin(_active_series(store, run_id))]
    if len(lost) <= max(settings.max_lost_share * len(before), 1):
        return None
    return (
        f"the source has lost {len(lost):,} of the {len(before):,} series in run {shown.id}, such as {lost.min()!r}, "
        "or their recent rows. If it was being loaded, run again. If they have gone for good, run once with "
        "--force-publish."
    )


def _active_series(store: Store, run_id: int) -> "pd.Series[str]":
    series = store.read("series", run_id, level=SERIES, columns=["node", "status"])
    return series["node"][series["status"] != "inactive"]


def _is_same(source: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(source.get(name) == other.get(name) for name in _SAME_SOURCE)


def _has_plan(store: Store, run: Run) -> bool:
    return not store.read("machines", run.id, columns=["series_id"]).empty
