"""A source that has lost much of its fleet was most likely caught half loaded."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from cashcast.results import SERIES
from cashcast.settings.operations import Settings
from cashcast.sql import Store

_IDENTITY = ("db", "table", "query", "id")  # the settings that make it the same source


def find_loss(store: Store, run_id: int, as_of: date, settings: Settings) -> str | None:
    """Why this run should not take the published one's place, if so. One machine is never too many."""
    shown = store.published_run()
    if shown is None or shown.as_of is None or shown.as_of > as_of or not settings.source.is_given:
        return None
    if _identity(shown.settings.get("source", {})) != _identity(settings.source.model_dump()):
        return None
    before = store.read("series", shown.id, level=SERIES, columns=["node", "status"])
    active = before["node"][before["status"] != "inactive"]
    lost = active[~active.isin(store.read("series", run_id, level=SERIES, columns=["node"])["node"])]
    if len(lost) <= max(settings.max_lost_share * len(active), 1):
        return None
    return (
        f"Run {run_id} is stored but not published: the source has lost {len(lost):,} of the {len(active):,} series "
        f"in run {shown.id}, such as {lost.min()!r}. If it was being loaded, run again. If they have gone for good, "
        "run with --force-publish, or set max_lost_share to 1."
    )


def _identity(source: Mapping[str, Any]) -> list[object]:
    return [source.get(name) for name in _IDENTITY]
