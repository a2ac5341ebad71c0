"""Faults in the settings, found when `serve` starts rather than in the middle of the night."""

from collections.abc import Callable

from cashcast.pipeline.preparing.setup import check_settings
from cashcast.settings.operations import Settings
from cashcast.settings.passwords import SECRET_BLOCK
from cashcast.sql import DatabaseError, Store, TableSource
from cashcast.tasks.databases import reveal
from cashcast.tasks.pools import check_pool


def preflight(settings: Settings, warn: Callable[[str], None]) -> None:
    """Creates nothing. What may be there by the time of the run can wait: history, a Secret block, a database."""
    source, source_db = settings.source, settings.source.db or settings.db
    named_levels = tuple(filter(None, (settings.reconcile.level, settings.calendar.country_level)))
    check_settings(settings, source.levels if source.is_given else named_levels)
    check_pool(settings)
    try:
        if not settings.db.startswith(SECRET_BLOCK):
            Store.exists(reveal(settings.db), settings.db_schema)
        if source.is_given and not source_db.startswith(SECRET_BLOCK):
            TableSource(reveal(source_db), **source.model_dump(exclude={"db"}))
    except DatabaseError as error:
        warn(f"{error} Runs will fail until it can be reached.")
