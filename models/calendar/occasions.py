"""Terms for things that happen on named days: holidays, and the user's own events."""

import re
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
_FESTIVAL_REACH, _HOLIDAY_REACH = range(-14, 8), range(-4, 5)  # days that have effects of their own

# Standard deviations of effects before any data is seen.
_ON_THE_DAY_SD = 0.15  # a holiday often moves demand by a fifth or more
_NEARBY_SD = 0.03  # the days around it barely
_FESTIVAL_SD = 0.1  # except a festival's
_BETWEEN_DAYS_SD = 0.08  # the days of one feast are more alike than two holidays are
_SHARED_SD = 0.05  # what all holidays have in common is a part of that
_EVENT_SD = 0.4  # the user lists an event because it matters


class _Slot(NamedTuple):
    """`day` counts a holiday's own days from 1."""

    name: str
    offset: int
    day: int


class _Claim(NamedTuple):
    """An occasion's claim on a period. Claims sort by these fields in order, and the first one gets the period."""

    is_unseen: bool
    is_nearby: bool
    is_in_lieu: bool
    is_minor: bool
    distance: int
    offset: int
    name: str
    day: int
    position: int


def is_festival(name: str) -> bool:
    return bool(_FESTIVAL.search(name.partition(", day ")[0]))


def holiday_term(timeline: Timeline, holidays: Occasions) -> Term:
    """For daily data. A holiday has a slot for each of its own days, and for each day in its reach."""
    reach = {name: _FESTIVAL_REACH if is_festival(name) else _HOLIDAY_REACH for _, name in holidays}
    reach[DAY_IN_LIEU] = range(1)
    slots: dict[_Slot, int] = {}
    by_day = _nearest(timeline, holidays, reach, slots, _days_of_feasts(holidays))
    labels = tuple((name if day == 1 else f"{name}, day {day}", offset) for name, offset, day in slots)
    return Term("holiday", by_day[None], labels, _holiday_prior(list(slots), reach))


def _days_of_feasts(holidays: Occasions) -> list[int]:
    """Which day of its holiday each one is, from 1."""
    days: dict[tuple[int, str], int] = {}
    for day, name in sorted(holidays):
        before = 0 if name == DAY_IN_LIEU else days.get((day_number(day) - 1, name), 0)
        days[day_number(day), name] = before + 1
    return [days[day_number(day), name] for day, name in holidays]


def _holiday_prior(slots: Sequence[_Slot], reach: dict[str, range]) -> Prior:
    """effect = what all holidays do at that offset + this one's ramp on that side, or its days' mean + the slot's own

    Each holiday has a block for the days around it. The last three blocks are common to all holidays.
    """
    offsets = np.array([slot.offset for slot in slots], dtype=np.int64)
    names, numbers = np.unique(np.array([slot.name for slot in slots], dtype=str), return_inverse=True)
    on_the_day, between_days, shared = range(len(names), len(names) + 3)
    slot_blocks = np.where(offsets == 0, on_the_day, numbers)
    basis = [1.0 * (offsets == offset) for offset in _HOLIDAY_REACH]
    blocks = [shared] * len(basis)
    for number, name in enumerate(names):
        for distances, length in ((-offsets, -reach[name][0]), (offsets, reach[name][-1])):
            if length:
                basis.append(np.clip(1 - (distances - 1) / length, 0, 1) * (distances > 0) * (numbers == number))
                blocks.append(number)
        if (own_days := (numbers == number) & (offsets == 0)).sum() > 1:
            basis.append(1.0 * own_days)
            blocks.append(on_the_day)
            slot_blocks[own_days] = between_days
    around = [_FESTIVAL_SD if is_festival(name) else _NEARBY_SD for name in names]
    variances = np.array([*around, _ON_THE_DAY_SD, _BETWEEN_DAYS_SD, _SHARED_SD]) ** 2
    return Prior(np.array(basis), np.array(blocks), slot_blocks, variances)


def weekend_term(timeline: Timeline, holidays: Occasions, working: WorkingDays) -> Term:
    """Holidays that happen to fall on a weekend. One that always does has that in its own effect."""
    weekend = set(working.days[working.weekend].tolist())
    movable = {name for day, name in holidays if day_number(day) not in weekend}
    days = [day_number(day) for day, name in holidays if name in movable and day_number(day) in weekend]
    slots = np.where(np.isin(timeline.days, days), 0, NO_SLOT)
    return Term("holiday", slots[None], ON_A_WEEKEND, independent_prior([_ON_THE_DAY_SD]))


def event_term(timeline: Timeline, events: Sequence[Occasions]) -> Term:
    """`events` has one list for all series, or a list for each."""
    slots: dict[_Slot, int] = {}
    reach = {name: scales_of(timeline).event_reach for own in events for _, name in own}
    by_list = {own: _nearest(timeline, own, reach, slots, [1] * len(own)) for own in dict.fromkeys(map(tuple, events))}
    labels = [(slot.name, slot.offset) for slot in slots]
    prior = independent_prior([_NEARBY_SD if offset else _EVENT_SD for _, offset in labels])
    return Term("event", np.array([by_list[tuple(own)] for own in events]), tuple(labels), prior)


def _nearest(
    timeline: Timeline,
    occasions: Occasions,
    reach: dict[str, range],
    slots: dict[_Slot, int],
    days_of_feasts: list[int],
) -> Ints:
    """Each period's slot: the nearest occasion that reaches it, and how far off that is. New slots join `slots`.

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
            is_minor=not is_festival(name),
            distance=abs(offset),
            offset=offset,
            name=name,
            day=1 if offset else day,
            position=position + offset,
        )
        for position, (_, name), day in zip(positions.tolist(), occasions, days_of_feasts, strict=True)
        for offset in reach[name]
        if 0 <= position + offset < size
    )
    by_period = np.full(size, NO_SLOT)
    for claim in claims:
        if by_period[claim.position] == NO_SLOT:
            by_period[claim.position] = slots.setdefault(_Slot(claim.name, claim.offset, claim.day), len(slots))
    return by_period
