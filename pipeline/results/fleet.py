"""The result tables that belong to no one node."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

import numpy as np
import pandas as pd

from cashcast.models.calendar.design import CalendarFit
from cashcast.pipeline.calendar.learn import Calendar
from cashcast.pipeline.preparing.setup import Setup
from cashcast.results import COLUMNS, Tables


def tabulate_fleet(calendar: Calendar, setup: Setup) -> Tables:
    calendars, timeline = setup.calendars, setup.timeline
    first, last = timeline.date(0), timeline.date(timeline.length + timeline.horizon - 1)
    effects = [
        (code, *effect)
        for code, learnt in zip(calendars.codes, calendar.fleets, strict=True)
        if learnt
        for effect in _effects(learnt.fleet)
    ]
    holidays = {
        (code, pd.Timestamp(day), name): None
        for code, days in zip(calendars.codes, calendars.holidays, strict=True)
        for day, name in (*days, *calendars.events)
        if first <= day <= last
    }
    return {
        "effects": pd.DataFrame(effects, columns=list(COLUMNS["effects"])),
        "holidays": pd.DataFrame(list(holidays), columns=list(COLUMNS["holidays"])).astype({"date": "M8[us]"}),
        "notices": pd.DataFrame(
            [(each.kind, each.node, each.message) for each in (*setup.notices, *calendar.notices)],
            columns=list(COLUMNS["notices"]),
        ),
    }


def _effects(fit: CalendarFit) -> Iterator[tuple[str, str, int, float]]:
    for term, factors in zip(fit.design.terms, fit.by_slot, strict=True):
        by_label = defaultdict(list)  # in weekly and monthly data, a holiday has new slots each year
        for label, factor in zip(term.labels, factors[0].tolist(), strict=True):
            by_label[label].append(factor)
        for (name, position), own in by_label.items():
            yield term.kind, name, position, fmean(own)
    if fit.design.annual and fit.wave_weights.any():
        weeks = pd.DatetimeIndex(fit.design.timeline.days.astype("M8[D]")).day_of_year.to_numpy() // 7
        pattern = pd.Series(np.exp(fit.wave_weights[0] @ fit.design.annual.waves)).groupby(np.minimum(weeks, 51)).mean()
        for week, factor in zip(pattern.index, pattern.tolist(), strict=True):
            yield "annual", "week of the year", int(week) + 1, factor
