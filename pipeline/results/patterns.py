"""What was found in each node's history, and what the user said of it, in words."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cashcast.models.calendar.search import LEAST_EFFECT
from cashcast.pipeline.preparing.clean import Mark, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined


class Pattern(NamedTuple):
    row: int
    kind: str
    description: str
    factor: float = np.nan


def patterns(chunk: Combined, setup: Setup) -> list[Pattern]:
    found = [*_recurrences(chunk, setup), *_events(chunk, setup)]
    for row in np.flatnonzero(chunk.no_calendar).tolist():
        found.append(Pattern(row, "calendar", "no calendar is used: it made the errors larger"))
    short = (chunk.marks == Mark.DOWNTIME).sum(axis=1)
    for row in np.flatnonzero(short).tolist():
        noun = setup.timeline.frequency.noun + "s" * int(short[row] > 1)
        found.append(Pattern(row, "uptime", f"{short[row]:,} {noun} with downtime, taken as a lower bound on demand"))
    active = (chunk.states != State.INACTIVE).tolist()
    return [each for each in found if active[each.row]]


def _recurrences(chunk: Combined, setup: Setup) -> Iterator[Pattern]:
    found, timeline = chunk.recurrences, setup.timeline
    for row, column in np.argwhere(np.abs(found.logs) >= np.log1p(LEAST_EFFECT)).tolist():
        schedules = setup.calendars.schedules[setup.calendars.of_node[chunk.nodes[row]]]
        assert schedules
        number, onset, factor = found.schedules[row, column], found.onsets[row, column], np.exp(found.logs[row, column])
        name, times = schedules.names[number], f"{float(f'{factor:.2g}'):g} times"
        if factor < 1:
            name = name.removeprefix("payday on ").removeprefix("payday ")
        if onset:
            times += f" as much since {timeline.date(onset)}"
        elif " every second " in f" {name}" or " every fourth " in f" {name}":
            days = schedules.of(number)
            times += f" (last on {timeline.date(days[days < timeline.length][-1])})"
        yield Pattern(row, schedules.kinds[number], f"{name}, {times}", factor)


def _events(chunk: Combined, setup: Setup) -> Iterator[Pattern]:
    """The user's factors for the forecast's periods, and the periods ignored."""
    timeline = setup.timeline
    for row, node in enumerate(chunk.nodes.tolist() if setup.calendars.overrides else ()):
        events = sorted(setup.calendars.overrides_at(node, setup.hierarchy), key=lambda event: (event.name, event.day))
        for (name, factor, ignore), same in groupby(events, lambda event: (event.name, event.factor, event.ignore)):
            positions = {event.day: timeline.frequency.period(event.day) - timeline.start for event in same}
            first, stop = (0, timeline.length) if ignore else (timeline.length, timeline.length + timeline.horizon)
            if days := [day for day, position in positions.items() if first <= position < stop]:
                when = f"on {days[0]}" if len(days) == 1 else f"on {len(days)} days from {days[0]} to {days[-1]}"
                if factor is None:
                    yield Pattern(row, "ignored", f"{name} {when}, ignored as you asked")
                else:
                    yield Pattern(row, "event", f"{name} {when}, {factor:g} times as you gave it", factor)
