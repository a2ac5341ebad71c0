"""The user's own calendar events: paydays, festivals, match days."""

import warnings
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cashcast.errors import InputWarning
from cashcast.frames import numbers, shown
from cashcast.frequency import day_date
from cashcast.labels import as_text
from cashcast.user_tables import Form, Heading, Holds, UserTable

EVENTS = Form(
    "the events",
    "event",
    (
        Heading("name", Holds.NAME, needed=True),
        Heading("date", Holds.DATE, needed=True),
        Heading("node", Holds.NAME),
        Heading("factor", Holds.ANY),
    ),
    decisive=True,  # without `node`, one machine's closure would close the fleet
)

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


def events_of(table: UserTable) -> tuple[Event, ...]:
    """From the rows of `EVENTS`. What was set aside is added to the table's notices."""
    cells = table["factor"]
    ignored = np.array([as_text(cell).strip().lower() == "ignore" for cell in cells], bool)
    factors = np.where(ignored, np.nan, numbers(pd.Series(cells, dtype=object)))
    table.blame(
        (factors < 0) | (factors > _LARGEST_FACTOR),
        lambda row: (
            f"{shown(as_text(cells[row]))} is no factor. Give a number from 0 to {_LARGEST_FACTOR}, where 1 is no "
            "effect, or the word ignore, or leave it empty for the effect to be learnt"
        ),
    )
    days = table.days("date")
    return tuple(
        Event(
            name=table["name"][row],
            day=day_date(days[row]),
            node=table["node"][row] or None,
            factor=None if np.isnan(factors[row]) else float(factors[row]),
            ignore=bool(ignored[row]),
        )
        for row in np.flatnonzero(table.usable())
    )


def events_from_frame(frame: pd.DataFrame) -> tuple[Event, ...]:
    """For Python's callers, who get a warning if a column may have been meant for one of ours."""
    table = EVENTS.read(frame)
    events = events_of(table)
    for notice in table.notices:
        if notice.is_warning:
            warnings.warn(notice.message, InputWarning, stacklevel=4)
    return events
