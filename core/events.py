"""The user's own calendar events: paydays, festivals, match days."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import pandas as pd

from cashcast.errors import InputError, unknown
from cashcast.labels import as_text

_COLUMNS = ["name", "date", "node", "factor"]
_LARGEST_FACTOR = 1000  # a larger number is an amount in the wrong column


@dataclass(frozen=True)
class Event:
    """Events of one name share one effect. A `node` (a path or a series id) limits it to the series there.

    With a `factor`, the day gets that in place of a learnt effect. With `ignore`, no model sees the day.
    """

    name: str
    day: date
    node: str | None = None
    factor: float | None = None
    ignore: bool = False


def events_from_frame(frame: pd.DataFrame) -> tuple[Event, ...]:
    """Events from the columns `name`, `date` and, optionally, `node` and `factor`. Dates given as text are ISO."""
    frame = frame.rename(columns=lambda name: str(name).strip().lower())
    for column in _COLUMNS:
        if list(frame.columns).count(column) > 1:
            raise InputError(f"The events have more than one column called {column!r}. Keep one.")
        if column in ("name", "date") and column not in frame:
            raise InputError(f"The events need the columns name and date. {unknown('column', column, frame.columns)}")
    events = []
    for row, cells in enumerate(frame.reindex(columns=_COLUMNS).itertuples(index=False), 1):
        name, text, node, factor = ("" if pd.isna(cell) else as_text(cell) for cell in cells)
        day = pd.to_datetime(text.strip(), format="ISO8601", errors="coerce")
        if not name.strip() or pd.isna(day):
            raise InputError(f"Event {row} ({name!r}, {text!r}) needs a name and a date written as YYYY-MM-DD.")
        ignore = factor.strip().lower() == "ignore"
        events.append(Event(name, day.date(), node or None, None if ignore else _factor(factor, row, name), ignore))
    return tuple(events)


def _factor(text: str, row: int, name: str) -> float | None:
    if not text.strip():
        return None
    with suppress(ValueError):
        if 0 <= float(text) <= _LARGEST_FACTOR:
            return float(text)
    raise InputError(
        f"Event {row} ({name!r}) has the factor {text!r}. Give a number from 0 to {_LARGEST_FACTOR}, where 1 is no "
        "effect, or the word ignore, or leave it empty for the effect to be learnt."
    )
