"""The user's own calendar events: paydays, festivals, match days."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.errors import InputError, unknown


@dataclass(frozen=True)
class Event:
    """Events of one name share one effect. A `node` (a path or a series id) limits it to the series there."""

    name: str
    day: date
    node: str | None = None


def events_from_frame(frame: pd.DataFrame) -> tuple[Event, ...]:
    """Events from the columns `name`, `date` and, optionally, `node`. Dates given as text are ISO."""
    frame = frame.rename(columns=lambda name: str(name).strip().lower())
    for column in ("name", "date"):
        if column not in frame:
            raise InputError(f"The events need the columns name and date. {unknown('column', column, frame.columns)}")
    days = pd.to_datetime(frame["date"], format="ISO8601", errors="coerce")
    nodes = frame["node"] if "node" in frame else [None] * len(frame)
    events = []
    for row, (name, text, day, node) in enumerate(zip(frame["name"], frame["date"], days, nodes, strict=True), 1):
        if pd.isna(name) or pd.isna(day):
            raise InputError(f"Event {row} ({name!r}, {text!r}) needs a name and a date written as YYYY-MM-DD.")
        events.append(Event(str(name), day.date(), None if pd.isna(node) or node == "" else str(node)))
    return tuple(events)
