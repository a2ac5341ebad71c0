"""Terms for things that happen on named days: holidays, and the user's own events."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Ints
from cashcast.frequency import day_number
from cashcast.models.calendar.public_holidays import DAY_IN_LIEU, Occasions, WorkingDays
from cashcast.models.calendar.scales import scales_of
from cashcast.models.calendar.shrinkage import Prior, independent_prior
from cashcast.models.calendar.terms import NO_SLOT, Term
from cashcast.timeline import Timeline

ON_A_WEEKEND = (("A holiday on a weekend", 0),)

# People shop and travel for weeks around these, and for days around the rest.
_FESTIVAL = re.compile(
    r"^christmas( day)?$|^25 december$|(eid al|diwali|deepavali|(lunar|chinese) new year|nowruz)(?!.* eve\b)",
    re.IGNORECASE,
)

# Standard deviations of effects before any data is seen.
_ON_THE_DAY_SD = 0.15  # a holiday often moves demand by a fifth or more
_NEARBY_SD = 0.03  # the days around it barely
_FESTIVAL_SD = 0.1  # except a festival's
_SHARED_SD = 0.05  # what all holidays have in common is a part of that
_EVENT_SD = 0.4  # the user lists an event because it matters


class _Claim(NamedTuple):
    """An occasion's claim on a period. Claims sort by these fields in order, and the first one gets the period."""

    is_unseen: bool
    is_nearby: bool
    is_in_lieu: bool
    is_minor: bool
    distance: int
    offset: int
    name: str
    position: int


def holiday_term(timeline: Timeline, holidays: Occasions) -> Term:
    """Each holiday has a slot for its own day, and one for each day in its reach."""
    scales = scales_of(timeline)
    if timeline.frequency.unit == "M":  # the month's own factor already holds a holiday that never leaves it
        months = Counter(name for name, _ in {(name, day.month) for day, name in holidays})
        holidays = [(day, name) for day, name in holidays if months[name] > 1 and name != DAY_IN_LIEU]
    reach = {name: scales.festival_reach if _FESTIVAL.search(name) else scales.holiday_reach for _, name in holidays}
    reach[DAY_IN_LIEU] = range(1)
    labels: dict[tuple[str, int], int] = {}
    slots = _nearest(timeline, holidays, reach, labels)
    return Term("holiday", slots[None], tuple(labels), _holiday_prior(tuple(labels), reach, scales.holiday_reach))


def _holiday_prior(labels: Sequence[tuple[str, int]], reach: dict[str, range], shared_reach: range) -> Prior:
    """effect = what all holidays do at that offset + the holiday's ramp on that side + the slot's own.

    Each holiday has a block for the days around it. One more is for the days themselves, and one for what is shared.
    """
    offsets = np.array([offset for _, offset in labels], dtype=np.int64)
    names, numbers = np.unique(np.array([name for name, _ in labels], dtype=str), return_inverse=True)
    on_the_day, shared = len(names), len(names) + 1
    basis = [1.0 * (offsets == offset) for offset in shared_reach]
    blocks = [shared] * len(basis)
    for number, name in enumerate(names):
        for distances, length in ((-offsets, -reach[name][0]), (offsets, reach[name][-1])):
            if length:
                basis.append(np.clip(1 - (distances - 1) / length, 0, 1) * (distances > 0) * (numbers == number))
                blocks.append(number)
    around = [_FESTIVAL_SD if _FESTIVAL.search(name) else _NEARBY_SD for name in names]
    variances = np.array([*around, _ON_THE_DAY_SD, _SHARED_SD]) ** 2
    return Prior(np.array(basis), np.array(blocks), np.where(offsets == 0, on_the_day, numbers), variances)


def weekend_term(timeline: Timeline, holidays: Occasions, working: WorkingDays) -> Term:
    """Holidays that happen to fall on a weekend. One that always does has that in its own effect."""
    weekend = set(working.days[working.weekend].tolist())
    movable = {name for day, name in holidays if day_number(day) not in weekend}
    days = [day_number(day) for day, name in holidays if name in movable and day_number(day) in weekend]
    slots = np.where(np.isin(timeline.days, days), 0, NO_SLOT)
    return Term("holiday", slots[None], ON_A_WEEKEND, independent_prior([_ON_THE_DAY_SD]))


def event_term(timeline: Timeline, events: Sequence[Occasions]) -> Term:
    """`events` has one list for all series, or a list for each."""
    labels: dict[tuple[str, int], int] = {}
    reach = {name: scales_of(timeline).event_reach for own in events for _, name in own}
    by_list = {own: _nearest(timeline, own, reach, labels) for own in dict.fromkeys(map(tuple, events))}
    prior = independent_prior([_NEARBY_SD if offset else _EVENT_SD for _, offset in labels])
    return Term("event", np.array([by_list[tuple(own)] for own in events]), tuple(labels), prior)


def _nearest(
    timeline: Timeline, occasions: Occasions, reach: dict[str, range], labels: dict[tuple[str, int], int]
) -> Ints:
    """Each period's slot: the nearest occasion that reaches it, and how far off that is. New slots join `labels`.

    A festival keeps the days around it from lesser holidays, except for their own day. An occasion that history has not
    shown has no effects to give, so it takes no day from one that has.
    """
    size = timeline.length + timeline.horizon
    days = np.array([day_number(day) for day, _ in occasions], dtype=np.int64)
    positions = timeline.frequency.periods(days) - timeline.start
    shown = {name for position, (_, name) in zip(positions, occasions, strict=True) if 0 <= position < timeline.length}
    daily = scales_of(timeline).daily
    claims = sorted(
        _Claim(
            is_unseen=name not in shown and (offset != 0 or not daily),
            is_nearby=offset != 0,
            is_in_lieu=name == DAY_IN_LIEU,
            is_minor=not _FESTIVAL.search(name),
            distance=abs(offset),
            offset=offset,
            name=name,
            position=position + offset,
        )
        for position, (_, name) in zip(positions.tolist(), occasions, strict=True)
        for offset in reach[name]
        if 0 <= position + offset < size
    )
    slots = np.full(size, NO_SLOT)
    for claim in claims:
        if slots[claim.position] == NO_SLOT:
            slots[claim.position] = labels.setdefault((claim.name, claim.offset), len(labels))
    return slots
