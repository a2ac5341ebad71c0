"""What was found in each node's history, and what the user said of it, in words."""

from collections.abc import Iterator
from datetime import date
from functools import cache, partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats
from cashcast.events import Event
from cashcast.models.calendar.schedules import Schedules
from cashcast.models.calendar.search import LEAST_EFFECT
from cashcast.pipeline.preparing.clean import Mark, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined
from cashcast.timeline import Timeline

_NO_EFFECT = 0.05  # of the log factor, over all of a predictor's range; it is far less than a day's noise
_CLEAR_TURN = 0.2  # of a curve's height, by which both of its ends must differ from its peak or trough


class Pattern(NamedTuple):
    row: int
    kind: str
    description: str
    factor: float = np.nan


class _Part(NamedTuple):
    schedule: int
    onset: int
    log: float


def patterns(chunk: Combined, setup: Setup) -> list[Pattern]:
    found = [*_recurrences(chunk, setup), *_events(chunk, setup), *_predictors(chunk, setup)]
    for row in np.flatnonzero(chunk.no_calendar).tolist():
        found.append(Pattern(row, "calendar", "no calendar is used: it made the errors larger"))
    short = (chunk.marks == Mark.DOWNTIME).sum(axis=1)
    for row in np.flatnonzero(short).tolist():
        noun = setup.timeline.frequency.noun + "s" * int(short[row] > 1)
        found.append(Pattern(row, "uptime", f"{short[row]:,} {noun} with downtime, taken as a lower bound on demand"))
    active = (chunk.states != State.INACTIVE).tolist()
    return [each for each in found if active[each.row]]


def _recurrences(chunk: Combined, setup: Setup) -> Iterator[Pattern]:
    """One description for each peak or dip, though it may take several schedules to give it its shape."""
    found, touch = chunk.recurrences, cache(partial(_touch, setup))
    notable = np.abs(found.logs) >= np.log1p(LEAST_EFFECT)
    for row in np.flatnonzero(notable.any(axis=1)).tolist():
        calendar = setup.calendars.of_node[chunk.nodes[row]]
        own = notable[row]
        parts = map(_Part, found.schedules[row, own].tolist(), found.onsets[row, own].tolist(), found.logs[row, own])
        peaks: list[list[_Part]] = []
        for part in sorted(parts, key=lambda part: -abs(part.log)):
            alike = [peak for peak in peaks if (peak[0].log > 0, peak[0].onset > 0) == (part.log > 0, part.onset > 0)]
            joined = [peak for peak in alike if any(touch(calendar, each.schedule, part.schedule) for each in peak)]
            peaks = [peak for peak in peaks if peak not in joined] + [[*chain(*joined), part]]
        schedules = setup.calendars.schedules[calendar]
        assert schedules
        for first, *rest in peaks:
            words = [_in_words(first, schedules, setup.timeline, named=first.log > 0)]
            words += [_in_words(part, schedules, setup.timeline, named=False) for part in rest]
            yield Pattern(row, schedules.kinds[first.schedule], "; and ".join(words), np.exp(first.log))


def _touch(setup: Setup, calendar: int, one: int, other: int) -> bool:
    """Whether two schedules are of one kind, and most days of the shorter are on or beside the other's."""
    schedules = setup.calendars.schedules[calendar]
    assert schedules
    shorter, longer = sorted((schedules.of(one), schedules.of(other)), key=len)
    near = np.isin(shorter, longer[:, None] + np.arange(-1, 2))
    return schedules.kinds[one] == schedules.kinds[other] and bool(near.mean() > 0.5)


def _in_words(part: _Part, schedules: Schedules, timeline: Timeline, named: bool) -> str:
    """Only a schedule that is `named` is called a payday."""
    name, times = schedules.names[part.schedule], _times(np.exp(part.log))
    if not named:
        name = name.removeprefix("payday on ").removeprefix("payday ")
    if part.onset:
        return f"{name}, {times} as much since {timeline.date(part.onset)}"
    if "every second " in name or "every fourth " in name:
        days = schedules.of(part.schedule)
        return f"{name}, {times} (last on {timeline.date(days[days < timeline.length][-1])})"
    return f"{name}, {times}"


def _events(chunk: Combined, setup: Setup) -> Iterator[Pattern]:
    """The user's factors for the forecast's periods, and the periods ignored."""
    timeline = setup.timeline
    for row, node in enumerate(chunk.nodes.tolist() if setup.calendars.overrides else ()):
        events = sorted(setup.calendars.overrides_at(node, setup.hierarchy), key=_in_order)
        for (name, factor, ignore), same in groupby(events, lambda event: (event.name, event.factor, event.ignore)):
            positions = {event.day: timeline.frequency.period(event.day) - timeline.start for event in same}
            first, stop = (0, timeline.length) if ignore else (timeline.length, timeline.length + timeline.horizon)
            if days := [day for day, position in positions.items() if first <= position < stop]:
                when = f"on {days[0]}" if len(days) == 1 else f"on {len(days)} days from {days[0]} to {days[-1]}"
                if factor is None:
                    yield Pattern(row, "ignored", f"{name} {when}, ignored as you asked")
                else:
                    yield Pattern(row, "event", f"{name} {when}, {factor:g} times as you gave it", factor)


def _in_order(event: Event) -> tuple[str, date, float]:
    return event.name, event.day, -1 if event.factor is None else event.factor


def _predictors(chunk: Combined, setup: Setup) -> Iterator[Pattern]:
    curves = chunk.curves
    for row, number in np.argwhere(~np.isnan(curves.knots[..., 0])).tolist():
        name, knots, logs = setup.predictors[number], curves.knots[row, number], curves.logs[row, number]
        if not np.isnan(shut_at := curves.shut_at[row, number]):
            yield Pattern(row, "predictor", f"closed when {name} is {_number(shut_at)}", 0.0)
        elif knots[0] == knots[-1]:
            yield Pattern(row, "predictor", f"{name} has no known effect: it has not varied in the past", 1.0)
        elif np.ptp(logs) < _NO_EFFECT:
            yield Pattern(row, "predictor", f"{name} has no effect", 1.0)
        else:
            yield Pattern(row, "predictor", *_curve(name, knots, logs))


def _curve(name: str, knots: Floats, logs: Floats) -> tuple[str, float]:
    """The curve in words, and its largest factor. It is told from its turning point, if it has a clear one."""
    last = len(knots) - 1
    for turn in (int(logs.argmax()), int(logs.argmin())):
        factors = np.exp(logs[[0, last]] - logs[turn])
        if np.abs(logs[[0, last]] - logs[turn]).min() > _CLEAR_TURN * np.ptp(logs):
            ends = f"{_times(factors[0])} as much at {_number(knots[0])} and {_times(factors[1])} at"
            words = f"{name}, {ends} {_number(knots[last])} as at {_number(knots[turn])}"
            return words, float(factors[np.abs(np.log(factors)).argmax()])
    factor = float(np.exp(logs[last] - logs[0]))
    return f"{name}, {_times(factor)} as much at {_number(knots[last])} as at {_number(knots[0])}", factor


def _times(factor: float) -> str:
    """With two digits, or three where two would hide the effect."""
    digits = 3 if 1 < factor < 1 + LEAST_EFFECT else 2
    return f"{_number(factor, digits)} times"


def _number(value: float, digits: int = 3) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-")
