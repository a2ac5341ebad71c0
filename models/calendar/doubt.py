"""How far the calendar's future factors may be wrong, in ways that past errors cannot show.

Past errors are measured with a calendar that was fitted to them, which flatters most where an effect is seldom seen.
For a period whose holiday or event history has shown n times, the variance of the log factor is

    effect² · (YEARLY² + ESTIMATE² / n)      the effect differs from year to year, and was measured from few of them
    + surprise² / (1 + n)²                   a festival or an event may do what it has not yet been seen to do
    + (MEETING · payday's effect)² / (1 + m)²    near a festival, where m counts the times that they have met

The standard deviations are those of the totals of six real fleets, around festivals and on ordinary days.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from cashcast.arrays import Floats, Ints
from cashcast.frequency import month_numbers, month_starts
from cashcast.models.calendar.design import Design
from cashcast.models.calendar.occasions import is_festival
from cashcast.models.calendar.scales import scales_of
from cashcast.models.calendar.terms import NO_SLOT, Term
from cashcast.results import EFFECTS

_YEARLY_SD = 0.15  # as a share of the effect, since a holiday falls on another weekday each year
_ESTIMATE_SD = 0.35  # likewise, of an effect that was seen once
_SURPRISE_SD = 0.2  # of a day in the week before or after a festival that was never seen, or of a new event's own day
_MEETING_SD = 0.5  # as a share of a payday's effect: pay is often brought forward for a festival, and spent at once
_FESTIVAL_WEEK = 7  # days on each side
_SPREAD = 9  # days over which an effect's doubt is spread, as a rush can come some days early or late
_SAME_DATE = 2  # days of the month by which two meetings may differ


def effect_variances(future: Floats, design: Design) -> Floats:
    """(series, future), for the (series, EFFECTS, future) factors that were learnt."""
    timeline = design.timeline
    years = max(timeline.length // round(timeline.frequency.per_year), 1)
    if not scales_of(timeline).daily:
        return _squared_effects(future, "holiday", "event") * (_YEARLY_SD**2 + _ESTIMATE_SD**2 / years)

    seen, variances = np.full((1, timeline.horizon), years), np.zeros(future[:, 0].shape)
    paydays = _spread(_squared_effects(future, "payday", "month"))
    day_of_month = timeline.days - month_starts(month_numbers(timeline.days))
    same_date = np.abs(day_of_month[timeline.length :, None] - day_of_month[: timeline.length]) <= _SAME_DATE
    for term in design.terms:
        if term.kind not in ("holiday", "event"):
            continue
        ahead = term.slots[:, timeline.length :]
        times = _times_seen(term, timeline.length)
        seen = np.where(ahead == NO_SLOT, seen, np.minimum(seen, times) if term.kind == "holiday" else times)
        if term.kind == "event":
            on_the_day = np.array([*(offset == 0 for _, offset in term.labels), False])[ahead]
            variances += on_the_day * (_SURPRISE_SD / (1 + times)) ** 2
        else:
            near = [is_festival(name) and abs(offset) <= _FESTIVAL_WEEK for name, offset in term.labels]
            met = ((ahead[0, :, None] == term.slots[0, : timeline.length]) & same_date).sum(axis=1)
            surprises = (_SURPRISE_SD / (1 + times)) ** 2 + paydays * (_MEETING_SD / (1 + met)) ** 2
            variances += np.array([*near, False])[ahead] * surprises
    effects = _squared_effects(future, "holiday", "event")
    total: Floats = variances + _spread(effects) * (_YEARLY_SD**2 + _ESTIMATE_SD**2 / np.maximum(seen, 1))
    return total


def _times_seen(term: Term, length: int) -> Ints:
    """(1 or series, future): how many periods of history had each future period's slot."""
    counts = [np.bincount(own[:length] + 1, minlength=len(term.labels) + 1)[own[length:] + 1] for own in term.slots]
    return np.array(counts)


def _squared_effects(future: Floats, *kinds: str) -> Floats:
    """A factor beyond e counts as e, as a variance of logs would overstate its doubt."""
    factors = future[:, [EFFECTS.index(kind) for kind in kinds]].prod(axis=1)
    squares: Floats = np.log(factors.clip(1e-9)).clip(-1, 1) ** 2
    return squares


def _spread(squares: Floats) -> Floats:
    spread: Floats = np.maximum(uniform_filter1d(squares, _SPREAD, axis=1), 0)
    return spread
