"""Learn the calendar from the fleet, then take it out of each node."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models.calendar.fit import Design, Factors, fit_calendar, flat_factors
from cashcast.models.calendar.fleet import FleetCalendar, build_design, departures, learn_fleet_calendar
from cashcast.models.calendar.occasions import event_term
from cashcast.models.calendar.public_holidays import weekend
from cashcast.models.cleaning.outliers import spikes
from cashcast.pipeline.nodewise import blocks, put, take
from cashcast.pipeline.preparing.clean import Cleaned, Mark, State
from cashcast.pipeline.preparing.setup import Setup, sample
from cashcast.pipeline.stage import Chunks, chunk_stage, fleet_stage

_FAINT = 0.15  # dividing by a smaller factor would leave only noise
_SPARSE = 0.2  # with a larger share of zeros, a high value is just a lumpy demand


@dataclass(frozen=True)
class Calendar:
    """For each of the setup's calendars: the terms, and the fleet's own effects unless pooling is off."""

    designs: tuple[Design, ...]
    fleets: tuple[FleetCalendar | None, ...]


@dataclass(frozen=True)
class Adjusted(Cleaned):
    """`adjusted` are the values over their factors, and `level` is a smooth curve through them."""

    factors: Factors
    adjusted: Floats
    level: Floats


@fleet_stage("learn the calendar")
def learn_calendar(cleaned: Chunks[Cleaned], setup: Setup) -> Calendar:
    """Takes a sample of the cleaned series, and gives the fleet's weekday, month, holiday, annual and event effects."""
    fleet, calendars, settings = sample(cleaned, setup), setup.calendars, setup.settings.calendar
    designs, fleets = [], []
    for number, code in enumerate(calendars.codes):
        design = Design(setup.timeline, (), None)
        if settings.enabled:
            design = build_design(setup.timeline, calendars.holidays[number], weekend(code), calendars.events)
        members = (calendars.of_node[fleet.nodes] == number) & ~fleet.signed & (fleet.values > 0).any(axis=1)
        pooled = settings.enabled and settings.pooled and members.any()
        designs.append(design)
        fleets.append(learn_fleet_calendar(fleet.values[members], design) if pooled else None)
    return Calendar(tuple(designs), tuple(fleets))


@chunk_stage("adjust for the calendar")
def adjust(cleaned: Cleaned, calendar: Calendar, setup: Setup) -> Adjusted:
    """Takes cleaned series, and gives each its own effects, shrunk towards the fleet's, and its values without them."""
    return adjust_nodes(cleaned, calendar, setup)


def adjust_nodes(cleaned: Cleaned, calendar: Calendar, setup: Setup, inherited: Factors | None = None) -> Adjusted:
    """A series starts from the fleet's calendar. A parent starts from the factors `inherited` from its children."""
    factors = flat_factors(len(cleaned.nodes), setup.timeline)
    level, noise = np.zeros(cleaned.values.shape), np.zeros(len(cleaned.nodes))
    numbers, live = setup.calendars.of_node[cleaned.nodes], cleaned.states == State.LIVE
    for number, signed in product(np.unique(numbers).tolist(), (False, True)):
        design = calendar.designs[number]
        fleet_calendar = None if signed else calendar.fleets[number]  # a net flow need not rise when withdrawals do
        for rows in blocks(np.flatnonzero(live & (numbers == number) & (cleaned.signed == signed))):
            values, nodes = cleaned.values[rows], cleaned.nodes[rows]
            if inherited:
                fit = fit_calendar(values, departures(design), take(inherited, rows))
            elif fleet_calendar:
                fit = fleet_calendar.fit(values, _with_local_events(fleet_calendar.design, nodes, setup))
            else:
                fit = fit_calendar(values, _with_local_events(design, nodes, setup), take(factors, rows))
            put(factors, rows, fit.factors)
            level[rows], noise[rows] = fit.level, fit.noise
    factors.total[cleaned.closed] = 0

    past = factors.total[:, : setup.timeline.length]
    values = np.divide(cleaned.values, past, out=np.full(past.shape, np.nan), where=past > _FAINT)
    dense = (values == 0).sum(axis=1) < _SPARSE * (values > 0).sum(axis=1)
    odd = spikes(values, level, noise) & dense[:, None] & (inherited is None)
    values[odd] = np.nan
    cleaned = replace(
        cleaned, values=np.where(odd, np.nan, cleaned.values), marks=np.where(odd, np.int8(Mark.OUTLIER), cleaned.marks)
    )
    return Adjusted(**vars(cleaned), factors=factors, adjusted=values, level=level)


def _with_local_events(design: Design, nodes: Ints, setup: Setup) -> Design:
    if not (setup.calendars.local_events and design.terms):
        return design
    term = event_term(setup.timeline, [setup.calendars.events_at(node, setup.hierarchy) for node in nodes.tolist()])
    return replace(design, terms=(*design.terms, term)) if term.labels else design
