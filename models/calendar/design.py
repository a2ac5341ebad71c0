"""What a calendar is fitted with, and what the fit gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.calendar.annual import Annual
from cashcast.models.calendar.occasions import ON_A_WEEKEND
from cashcast.models.calendar.recurrence import Recurrences
from cashcast.models.calendar.schedules import Schedules
from cashcast.models.calendar.terms import NO_SLOT, Term
from cashcast.results import EFFECTS
from cashcast.timeline import Timeline

_DESERTED = 0.5  # a weekend that dips this far has lost the same customers as a holiday does; a mild one has not


@dataclass(frozen=True)
class Design:
    """What is fitted, with its priors.

    on_weekends      the positions of holidays that happen to fall on a weekend
    fleet            the fit that the starting factors come from, if any
    variances        how far that fleet's members differ from each of its recurrences
    drift            for each term that drifts, the share of a slot's recent excess that is expected to last
    settling_passes  how often the last pass is made
    """

    timeline: Timeline
    terms: tuple[Term, ...]
    annual: Annual | None
    schedules: Schedules | None = None
    on_weekends: tuple[int, ...] = ()
    fleet: "CalendarFit | None" = None
    variances: tuple[float, ...] = ()
    drift: tuple[float, ...] = (0.3, 0.1)
    settling_passes: int = 1

    def occasions(self) -> Bools:
        """(1 or series, history): the days of holidays and events themselves, on which any value may be an effect."""
        special = np.zeros((1, self.timeline.length), bool)
        for term in self.terms:
            if term.kind in ("holiday", "event"):
                on_the_day = np.array([*(offset == 0 for _, offset in term.labels), False])
                special = special | on_the_day[term.slots[:, : self.timeline.length]]
        return special

    def overlap(self, own: Sequence[Floats] | None = None) -> Floats:
        """(series, on_weekends): the factor that undoes the shallower of the weekday's and the holiday's dips.

        The dips are the fleet's, times the series' `own` factors by term and slot.
        """
        days = list(self.on_weekends)
        weekday = holiday = np.ones((1, len(days)))
        layers = [*zip(self.terms, own or (), strict=False)]
        layers += zip(self.fleet.design.terms, self.fleet.by_slot, strict=True) if self.fleet else ()
        for term, factors in layers if days else ():
            if term.kind == "weekday":
                weekday = weekday * factors[:, term.slots[0, days]] / np.median(factors, axis=1, keepdims=True)
            elif term.kind == "holiday" and term.labels != ON_A_WEEKEND:
                holiday = holiday * np.where(term.slots[0, days] == NO_SLOT, 1, factors[:, term.slots[0, days]])
        shallower = np.minimum(np.maximum(weekday, holiday), 1)
        share_undone = np.clip((1 - weekday) / _DESERTED, 0, 1)
        overlap: Floats = shallower**-share_undone
        return overlap


@dataclass(frozen=True)
class Factors:
    """`total` is (series, history + future). `future` is (series, EFFECTS, future), and multiplies up to it."""

    total: Floats
    future: Floats


@dataclass(frozen=True)
class CalendarFit:
    """`level` is (series, history). `by_slot` has each term's factors, as (series, slots)."""

    factors: Factors
    level: Floats
    noise: Floats
    by_slot: tuple[Floats, ...]
    wave_weights: Floats
    recurrences: Recurrences
    design: Design


def flat_factors(count: int, timeline: Timeline) -> Factors:
    size = timeline.length + timeline.horizon
    return Factors(np.ones((count, size)), np.ones((count, len(EFFECTS), timeline.horizon)))
