"""The fleet's calendar, which each of its series starts from, and how far its series differ from it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from cashcast.arrays import Floats
from cashcast.models.calendar.annual import annual_waves
from cashcast.models.calendar.coarse_holidays import coarse_holiday_term
from cashcast.models.calendar.design import CalendarFit, Design, Factors, flat_factors
from cashcast.models.calendar.fit import fit_calendar
from cashcast.models.calendar.level import baseline
from cashcast.models.calendar.occasions import event_term, holiday_term, weekend_term
from cashcast.models.calendar.public_holidays import Occasions, WorkingDays
from cashcast.models.calendar.scales import scales_of
from cashcast.models.calendar.schedules import Schedules
from cashcast.models.calendar.shrinkage import Prior
from cashcast.models.calendar.terms import (
    Term,
    month_of_year_term,
    month_term,
    payday_term,
    week_of_month_term,
    weekday_term,
    working_week_term,
)
from cashcast.timeline import Timeline

_STRENGTH_SD = 0.3  # of how strongly a series feels a term: most have half to one and a half times the fleet's
_FLEET_SETTLING_PASSES = 2  # each clips the fleet's faulty days further; more would begin to clip its paydays too
_COARSE_ROUNDS = 120  # the windows around a holiday overlap, and a few totals tell them apart only slowly
_MOST_PATTERNS = 3  # fleets have few kinds of site with a year of their own: campus, resort, town
_SERIES_A_PATTERN = 20  # with fewer, a pattern would be one series' own noise
_OWN_SHARE = 0.25  # of an effect's variance that is a node's own, until data says: most of it is shared
_OWN_DRIFT = (0.1, 0.0)  # in place of `Design.drift`, as the starting factors already hold the drift that is shared


@dataclass(frozen=True)
class FleetCalendar:
    """`fleet` is the fit to the average series. `design` holds the priors of a series' departures from it."""

    fleet: CalendarFit
    design: Design


def build_design(
    timeline: Timeline, holidays: Occasions, working: WorkingDays, events: Occasions, schedules: Schedules | None
) -> Design:
    """The terms that suit the timeline's frequency, with the strongest first."""
    event = event_term(timeline, [events])
    if timeline.frequency.unit == "M":
        return Design(
            timeline, _used(month_of_year_term(timeline), coarse_holiday_term(timeline, holidays), event), None
        )
    if timeline.frequency.unit == "W":
        terms = [month_term(timeline), coarse_holiday_term(timeline, holidays), event]
        return Design(timeline, _used(*terms), annual_waves(timeline))
    terms = [weekday_term(timeline, working), month_term(timeline), week_of_month_term(timeline)]
    terms += [payday_term(timeline, working), working_week_term(timeline, working), holiday_term(timeline, holidays)]
    overlaps = weekend_term(timeline, holidays, working)
    on_weekends = tuple(np.flatnonzero(overlaps.slots[0] == 0).tolist())
    if on_weekends:
        terms.append(overlaps)
    return Design(timeline, _used(*terms, event), annual_waves(timeline), schedules, on_weekends)


def _used(*terms: Term) -> tuple[Term, ...]:
    return tuple(term for term in terms if term.labels)


def departures(design: Design) -> Design:
    """The design for a node whose starting factors already hold most of its effects."""

    def narrowed(prior: Prior) -> Prior:
        return replace(prior, variances=prior.variances * _OWN_SHARE)

    terms = tuple(replace(term, prior=narrowed(term.prior)) for term in design.terms)
    annual = design.annual and replace(design.annual, prior=narrowed(design.annual.prior))
    return replace(design, terms=terms, annual=annual, on_weekends=(), drift=_OWN_DRIFT)


def learn_fleet_calendar(values: Floats, wild: Floats, design: Design) -> FleetCalendar:
    """`values` is (series, history) for a sample of the fleet: not negative, and NaN where unknown.

    The average series is fitted first. The members are then fitted on top of it, to learn how far they differ.
    """
    timeline, average = design.timeline, _average_series(values, design)
    fleet = fit_calendar(average[None], _thorough(design), flat_factors(1, timeline))

    # A member may feel each of the fleet's terms, and its year, more or less strongly as a whole.
    own = departures(design)
    terms = tuple(
        replace(term, prior=term.prior.with_shape(np.log(factors[0]).clip(-1, 1), _STRENGTH_SD**2))
        for term, factors in zip(own.terms, fleet.by_slot, strict=True)
    )
    shapes = [_STRENGTH_SD * fleet.wave_weights[0] @ design.annual.waves] if design.annual else []
    annual = design.annual and annual_waves(timeline, shapes)
    own = replace(own, terms=terms, annual=annual, on_weekends=design.on_weekends, fleet=fleet)

    members = fit_members(values, wild, own, pooling=True)
    if annual and (patterns := _shared_patterns(members.factors.total / fleet.factors.total, timeline)):
        own = replace(own, annual=annual_waves(timeline, shapes + patterns))
        members = fit_members(values, wild, own, pooling=True)
    return FleetCalendar(fleet, members.design)


def fit_members(values: Floats, wild: Floats, design: Design, pooling: bool = False) -> CalendarFit:
    """Fit series on top of the factors of their design's fleet, or from nothing if it has none."""
    factors = design.fleet.factors if design.fleet else flat_factors(1, design.timeline)
    start = Factors(factors.total.repeat(len(values), axis=0), factors.future.repeat(len(values), axis=0))
    return fit_calendar(values, design, start, wild, pooling)


def misfit(values: Floats, design: Design) -> float:
    """The squared relative errors that the design leaves in the fleet's average series."""
    fit = fit_calendar(_average_series(values, design)[None], _thorough(design), flat_factors(1, design.timeline))
    return float(fit.noise[0]) * len(values)


def _thorough(design: Design) -> Design:
    """The design for the average series, which is alone and so can afford more work."""
    terms = design.terms
    if not scales_of(design.timeline).daily:
        terms = tuple(replace(term, prior=replace(term.prior, rounds=_COARSE_ROUNDS)) for term in terms)
    return replace(design, terms=terms, settling_passes=_FLEET_SETTLING_PASSES)


def _shared_patterns(ratios: Floats, timeline: Timeline) -> list[Floats]:
    """The main ways in which members depart from the fleet together over the year, such as in school holidays.

    They are the leading principal components of the weekly means of the (series, history + future) log departures.
    """
    logs = np.log(ratios).clip(-1, 1)
    weekly = uniform_filter1d(logs, scales_of(timeline).week, axis=1)
    weekly -= weekly.mean(axis=1, keepdims=True)
    _, loadings = np.linalg.eigh(weekly @ weekly.T)
    count = min(_MOST_PATTERNS, len(weekly) // _SERIES_A_PATTERN)
    return list(loadings[:, ::-1][:, :count].T @ weekly / np.sqrt(len(weekly)))


def _average_series(values: Floats, design: Design) -> Floats:
    """The fleet as one series, which does not jump when members come and go.

    It is the members' mean ratio to their own levels, times the chained growth of those. Noisy members count less.
    """
    alone = baseline(values, np.ones(values.shape), scales_of(design.timeline).level_half_life)
    known = ~np.isnan(values)
    mean = np.nansum(values, axis=1) / np.maximum(known.sum(axis=1), 1)
    weights = np.divide(1, mean * (alone.noise + np.median(alone.noise)), out=np.zeros(len(mean)), where=mean > 0)
    expected = weights @ (alone.level * known)
    ratios = np.divide(
        weights @ np.nan_to_num(values), expected, out=np.full(len(expected), np.nan), where=expected > 0
    )
    started = np.maximum.accumulate(known, axis=1)[:, :-1]
    before, after = weights @ (alone.level[:, :-1] * started), weights @ (alone.level[:, 1:] * started)
    growth = np.divide(after, before, out=np.ones(len(before)), where=(before > 0) & (after > 0))
    average: Floats = ratios * np.cumprod(np.append(1.0, growth))
    return average
