"""The user's own calendar events: paydays, festivals, match days."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.errors import InputError, unknown
from cashcast.labels import as_text


@dataclass(frozen=True)
class Event:
    """Events of one name share one effect. A `node` (a path or a series id) limits it to the series there."""

    name: str
    day: date
    node: str | None = None


def events_from_frame(frame: pd.DataFrame) -> tuple[Event, ...]:
    """Events from the columns `name`, `date` and, optionally, `node`. Dates given as text are ISO."""
    frame = frame.rename(columns=lambda name: str(name).strip().lower())
    for column in ("name", "date", "node"):
        if list(frame.columns).count(column) > 1:
            raise InputError(f"The events have more than one column called {column!r}. Keep one.")
        if column != "node" and column not in frame:
            raise InputError(f"The events need the columns name and date. {unknown('column', column, frame.columns)}")
    events = []
    for row, cells in enumerate(frame.reindex(columns=["name", "date", "node"]).itertuples(index=False), 1):
        name, text, node = ("" if pd.isna(cell) else as_text(cell) for cell in cells)
        day = pd.to_datetime(text.strip(), format="ISO8601", errors="coerce")
        if not name.strip() or pd.isna(day):
            raise InputError(f"Event {row} ({name!r}, {text!r}) needs a name and a date written as YYYY-MM-DD.")
        events.append(Event(name, day.date(), node or None))
    return tuple(events)
