"""Everything in which the calendars of daily, weekly and monthly data differ by a number."""

from dataclasses import dataclass
from typing import NamedTuple

from cashcast.timeline import Timeline


class Drift(NamedTuple):
    """`half_life` is in a slot's own occurrences. `blur` is the share that comes from each adjacent period's slot."""

    half_life: float
    blur: float = 0.0


@dataclass(frozen=True)
class Scales:
    """All lengths are in periods.

    week             periods that are taken together when a slow change is judged
    level_half_life  is long beside the effects, and short beside the year
    drifts           are for the first terms of a design: the weekday and the day of the month, or else the month
    event_reach      the offsets from an event that have effects of their own
    """

    week: int
    level_half_life: float
    drifts: tuple[Drift, ...]
    event_reach: range

    @property
    def daily(self) -> bool:
        return self.week > 1


_SCALES = {
    # A few occurrences outweigh the noise of one, and pay often comes a day early or late.
    "D": Scales(7, 21.0, (Drift(4.0), Drift(2.0, blur=0.25)), range(-1, 2)),
    "W": Scales(1, 6.0, (), range(1)),
    "M": Scales(1, 9.0, (Drift(3.0),), range(1)),
}


def scales_of(timeline: Timeline) -> Scales:
    return _SCALES[timeline.frequency.unit]
