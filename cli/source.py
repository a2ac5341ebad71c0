"""The flags that name the user's own table."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from cashcast.cli.console import warn

if TYPE_CHECKING:
    from cashcast.settings.operations import Settings


def source_flags(
    db: str | None,
    table: str | None,
    query: str | None,
    id: str | None,
    date: str | None,
    value: str | None,
    levels: str | None,
    timezone: str | None,
    transactions: bool,
    uptime: str | None = None,
    negate: bool = False,
) -> dict[str, object]:
    """Those that were given, by their settings' keys."""
    flags = {"db": db, "table": table, "query": query, "id": id, "date": date, "value": value, "levels": levels}
    given: dict[str, object] = {**flags, "timezone": timezone, "uptime": uptime}
    given |= {"transactions": transactions or None, "negate": negate or None}
    return {f"source.{name}": each for name, each in given.items() if each is not None}


def check_columns_apply(settings: "Settings", flags: Mapping[str, object]) -> None:
    if flags and not settings.source.is_given:
        names = ", ".join(key.replace("source.", "--") for key in flags)
        warn(f"Ignoring {names}: no file or source table is being read, and the store's history is used as it is.")
