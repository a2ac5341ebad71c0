"""Terms for things that happen on named days: holidays, and the user's own events."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cashcast.frequency import day_number
from cashcast.models.calendar.public_holidays import DAY_IN_LIEU, Occasions
from cashcast.models.calendar.shrinkage import Prior
from cashcast.models.calendar.terms import NO_SLOT, Term
from cashcast.timeline import Timeline

ON_A_WEEKEND = (("A holiday on a weekend", 0),)

# People shop and travel for weeks around these, and for days around the rest.
_FESTIVAL = re.compile(
    r"^christmas( day)?$|^25 december$|(eid al|diwali|deepavali|(lunar|chinese) new year|nowruz)(?!.* eve\b)",
    re.IGNORECASE,
)
_FESTIVAL_REACH = {"D": range(-14, 8), "W": range(-3, 2), "M": range(1)}
_HOLIDAY_REACH = {"D": range(-4, 5), "W": range(-1, 2), "M": range(1)}
_EVENT_REACH = {"D": range(-1, 2), "W": range(1), "M": range(1)}

# Standard deviations of effects before any data is seen.
_ON_THE_DAY_SD = 0.15  # a holiday often moves demand by a fifth or more
_NEARBY_SD = 0.03  # the days around it barely
_FESTIVAL_SD = 0.1  # except a festival's
_SHARED_SD = 0.05  # what all holidays have in common is a part of that
_EVENT_SD = 0.4  # the user lists an event because it matters


def holiday_term(timeline: Timeline, holidays: Occasions) -> Term:
    """Each holiday has its own effects, around ones that all holidays share."""
    unit = timeline.frequency.unit
    if unit == "M":  # the month's own factor already holds a holiday that never leaves it
        months = Counter(name for name, _ in {(name, day.month) for day, name in holidays})
        holidays = [(day, name) for day, name in holidays if months[name] > 1 and name != DAY_IN_LIEU]
    reach = {name: (_FESTIVAL_REACH if _FESTIVAL.search(name) else _HOLIDAY_REACH)[unit] for _, name in holidays}
    reach[DAY_IN_LIEU] = range(1)
    labels: dict[tuple[str, int], int] = {}
    slots = _nearest(timeline, holidays, reach, labels)
    names = np.array([name for name, _ in labels], dtype=str)
    offsets = np.array([offset for _, offset in labels], dtype=np.int64)
    distinct, numbers = np.unique(names, return_inverse=True)
    festive = np.array([bool(_FESTIVAL.search(name)) for name in distinct], dtype=bool)

    shared = [offsets == offset for offset in _HOLIDAY_REACH[unit]]
    ramps = [
        (names == name) * np.clip(1 - (side * offsets - 1) / length, 0, 1) * (side * offsets > 0)
        for name in distinct
        for side, length in ((-1, -reach[name].start), (1, reach[name].stop - 1))
        if length
    ]
    ramp_blocks = [number for number, name in enumerate(distinct) for end in (reach[name][0], reach[name][-1]) if end]
    on_the_day, sharing = len(distinct), len(distinct) + 1
    prior = Prior(
        np.array([*shared, *ramps], dtype=float).reshape(len(shared) + len(ramps), len(labels)),
        np.array([sharing] * len(shared) + ramp_blocks, dtype=np.int64),
        np.where(offsets == 0, on_the_day, numbers),
        np.append(np.where(festive, _FESTIVAL_SD, _NEARBY_SD), [_ON_THE_DAY_SD, _SHARED_SD]) ** 2,
    )
    return Term("holiday", slots[None], tuple(labels), prior)


def weekend_term(timeline: Timeline, holidays: Occasions, weekend: frozenset[int]) -> Term:
    """Holidays that happen to fall on a weekend. One that always does has that in its own effect."""
    movable = {name for day, name in holidays if day.weekday() not in weekend}
    days = [day_number(day) for day, name in holidays if name in movable and day.weekday() in weekend]
    slots = np.where(np.isin(timeline.days, days), 0, NO_SLOT)
    prior = Prior(np.zeros((0, 1)), np.zeros(0, np.int64), np.zeros(1, np.int64), np.array([_ON_THE_DAY_SD**2]))
    return Term("holiday", slots[None], ON_A_WEEKEND, prior)


def event_term(timeline: Timeline, events: Sequence[Occasions]) -> Term:
    """`events` has one list for all series, or a list for each."""
    labels: dict[tuple[str, int], int] = {}
    reach = {name: _EVENT_REACH[timeline.frequency.unit] for own in events for _, name in own}
    by_list = {own: _nearest(timeline, own, reach, labels) for own in dict.fromkeys(map(tuple, events))}
    variances = np.array([_NEARBY_SD if offset else _EVENT_SD for _, offset in labels]) ** 2
    prior = Prior(np.zeros((0, len(labels))), np.zeros(0, np.int64), np.arange(len(labels)), variances)
    return Term("event", np.array([by_list[tuple(own)] for own in events]), tuple(labels), prior)


def _nearest(
    timeline: Timeline, occasions: Occasions, reach: dict[str, range], labels: dict[tuple[str, int], int]
) -> np.ndarray:
    """Each period's slot: the nearest occasion that reaches it, and how far off that is. New slots join `labels`.

    A festival keeps the days around it from lesser holidays, except for their own day. An occasion that history has not
    shown has no effects to give, so it takes no day from one that has.
    """
    size = timeline.length + timeline.horizon
    days = np.array([day_number(day) for day, _ in occasions], dtype=np.int64)
    positions = timeline.frequency.periods(days) - timeline.start
    shown = {name for position, (_, name) in zip(positions, occasions, strict=True) if 0 <= position < timeline.length}
    claims = sorted(
        (
            name not in shown and (offset != 0 or timeline.frequency.unit != "D"),
            offset != 0,
            name == DAY_IN_LIEU,
            not _FESTIVAL.search(name),
            abs(offset),
            offset,
            name,
            position + offset,
        )
        for position, (_, name) in zip(positions.tolist(), occasions, strict=True)
        for offset in reach[name]
        if 0 <= position + offset < size
    )
    slots = np.full(size, NO_SLOT)
    for *_, offset, name, position in claims:
        if slots[position] == NO_SLOT:
            slots[position] = labels.setdefault((name, offset), len(labels))
    return slots
