"""Learn the calendar from the fleet, then take it out of each node."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models.calendar.fit import Design, Factors, fit_calendar, flat_factors
from cashcast.models.calendar.fleet import Profile, build_design, departures, learn_profile
from cashcast.models.calendar.occasions import event_term
from cashcast.models.calendar.public_holidays import weekend
from cashcast.models.cleaning.outliers import spikes
from cashcast.pipeline.chunk import blocks, gather, put, take
from cashcast.pipeline.clean import Cleaned, Mark, State
from cashcast.pipeline.plan import Plan

_FAINT = 0.15  # dividing by a smaller factor would leave only noise
_SPARSE = 0.2  # with a larger share of zeros, a high value is just a lumpy demand


@dataclass(frozen=True)
class Calendar:
    """For each of the plan's calendars: the terms, and the fleet's profile unless pooling is off."""

    designs: tuple[Design, ...]
    profiles: tuple[Profile | None, ...]


@dataclass(frozen=True)
class Adjusted:
    """`values` are the cleaned ones over their factors, and `level` is a smooth curve through them."""

    cleaned: Cleaned
    factors: Factors
    values: Floats
    level: Floats

    @property
    def nodes(self) -> Ints:
        return self.cleaned.nodes


def learn_calendar(samples: Iterable[Cleaned], plan: Plan) -> Calendar:
    fleet, calendars, settings = gather(samples), plan.calendars, plan.settings.calendar
    designs, profiles = [], []
    for number, code in enumerate(calendars.codes):
        design = Design(plan.timeline, (), None)
        if settings.enabled:
            design = build_design(plan.timeline, calendars.holidays[number], weekend(code), calendars.events)
        members = (calendars.of_node[fleet.nodes] == number) & ~fleet.signed & (fleet.values > 0).any(axis=1)
        pooled = settings.enabled and settings.pooled and members.any()
        designs.append(design)
        profiles.append(learn_profile(fleet.values[members], design) if pooled else None)
    return Calendar(tuple(designs), tuple(profiles))


def adjust(cleaned: Cleaned, calendar: Calendar, plan: Plan, inherited: Factors | None = None) -> Adjusted:
    """A series starts from the fleet's profile. A parent starts from the factors `inherited` from its children."""
    factors = flat_factors(len(cleaned.nodes), plan.timeline)
    level, noise = np.zeros(cleaned.values.shape), np.zeros(len(cleaned.nodes))
    numbers, live = plan.calendars.of_node[cleaned.nodes], cleaned.states == State.LIVE
    for number, signed in product(np.unique(numbers).tolist(), (False, True)):
        design = calendar.designs[number]
        profile = None if signed else calendar.profiles[number]  # a net flow need not rise when withdrawals do
        for rows in blocks(np.flatnonzero(live & (numbers == number) & (cleaned.signed == signed))):
            values, nodes = cleaned.values[rows], cleaned.nodes[rows]
            if inherited:
                fit = fit_calendar(values, departures(design), take(inherited, rows))
            elif profile:
                fit = profile.fit(values, _with_local_events(profile.design, nodes, plan))
            else:
                fit = fit_calendar(values, _with_local_events(design, nodes, plan), take(factors, rows))
            put(factors, rows, fit.factors)
            level[rows], noise[rows] = fit.level, fit.noise
    factors.total[cleaned.closed] = 0

    past = factors.total[:, : plan.timeline.length]
    values = np.divide(cleaned.values, past, out=np.full(past.shape, np.nan), where=past > _FAINT)
    dense = (values == 0).sum(axis=1) < _SPARSE * (values > 0).sum(axis=1)
    odd = spikes(values, level, noise) & dense[:, None] & (inherited is None)
    values[odd] = np.nan
    cleaned = replace(
        cleaned, values=np.where(odd, np.nan, cleaned.values), marks=np.where(odd, np.int8(Mark.OUTLIER), cleaned.marks)
    )
    return Adjusted(cleaned, factors, values, level)


def _with_local_events(design: Design, nodes: Ints, plan: Plan) -> Design:
    if not (plan.calendars.local_events and design.terms):
        return design
    term = event_term(plan.timeline, [plan.calendars.events_at(node, plan.hierarchy) for node in nodes.tolist()])
    return replace(design, terms=(*design.terms, term)) if term.labels else design
