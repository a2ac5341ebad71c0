"""The fleet's calendar, which each of its series starts from, and how far its series differ from it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from cashcast.arrays import Floats
from cashcast.models.calendar.annual import annual_waves
from cashcast.models.calendar.design import Design, Factors, Fit, flat_factors
from cashcast.models.calendar.fit import fit_calendar
from cashcast.models.calendar.occasions import event_term, holiday_term, weekend_term
from cashcast.models.calendar.public_holidays import Occasions
from cashcast.models.calendar.schedules import Schedules
from cashcast.models.calendar.shrinkage import Prior
from cashcast.models.calendar.terms import month_term, payday_term, season_term, week_of_month_term
from cashcast.models.robust import known_median
from cashcast.timeline import Timeline

_STRENGTH_SD = 0.3  # of how strongly a series feels a term: most have half to one and a half times the fleet's
_FLEET_SWEEPS = 4  # each sweep clips its faulty days further; more would begin to clip its paydays too
_MOST_PATTERNS = 3  # fleets have few kinds of site with a year of their own: campus, resort, town
_SERIES_A_PATTERN = 20  # with fewer, a pattern would be one series' own noise
_LONE_PEAK = 5.0  # times a member's median departure from the rest: over three standard deviations
_HARMLESS = 0.04  # of the fleet's average, that one member's peak may add: about that average's own noise
_FEW_ZEROS = 0.2  # for each demand; with more, a high value is only a lumpy demand
_OWN_SHARE = 0.25  # of an effect's variance that is a node's own, until data says: most of it is shared


@dataclass(frozen=True)
class FleetCalendar:
    """`fleet` is the fit to the average series. `design` holds the priors of a series' departures from it."""

    fleet: Fit
    design: Design

    def fit(self, values: Floats, design: Design, wild: Floats, pooling: bool = False) -> Fit:
        factors, count = self.fleet.factors, len(values)
        start = Factors(factors.total.repeat(count, axis=0), factors.future.repeat(count, axis=0))
        return fit_calendar(values, design, start, wild, pooling)


def build_design(
    timeline: Timeline, holidays: Occasions, weekend: frozenset[int], events: Occasions, schedules: Schedules | None
) -> Design:
    unit = timeline.frequency.unit
    on_weekends: tuple[int, ...] = ()
    terms = [] if unit == "W" else [season_term(timeline)]
    terms += [] if unit == "M" else [month_term(timeline)]
    if unit == "D":
        terms += [week_of_month_term(timeline), payday_term(timeline, weekend, [day for day, _ in holidays])]
    terms.append(holiday_term(timeline, holidays))
    if unit == "D":
        overlaps = weekend_term(timeline, holidays, weekend)
        on_weekends = tuple(np.flatnonzero(overlaps.slots[0] == 0).tolist())
        terms += [overlaps] * bool(on_weekends)
    terms.append(event_term(timeline, [events]))
    return Design(
        timeline,
        tuple(term for term in terms if term.labels),
        None if unit == "M" else annual_waves(timeline),
        schedules,
        on_weekends,
    )


def departures(design: Design) -> Design:
    """The design for a node whose starting factors already hold most of its effects."""

    def narrowed(prior: Prior) -> Prior:
        return replace(prior, variances=prior.variances * _OWN_SHARE)

    terms = tuple(replace(term, prior=narrowed(term.prior)) for term in design.terms)
    annual = design.annual and replace(design.annual, prior=narrowed(design.annual.prior))
    return replace(design, terms=terms, annual=annual, on_weekends=(), drift=(0.1, 0.0))


def learn_fleet_calendar(values: Floats, wild: Floats, design: Design) -> FleetCalendar:
    """`values` is (series, history) for a sample of the fleet: not negative, NaN where unknown."""
    timeline, average = design.timeline, _average_series(values, design)
    fleet = fit_calendar(average[None], replace(design, sweeps=_FLEET_SWEEPS), flat_factors(1, timeline))
    own = departures(design)
    terms = tuple(
        replace(term, prior=term.prior.with_shape(np.log(factors[0]).clip(-1, 1), _STRENGTH_SD**2))
        for term, factors in zip(own.terms, fleet.by_slot, strict=True)
    )
    shapes = [_STRENGTH_SD * fleet.annual[0] @ design.annual.waves] if design.annual else []
    calendar = FleetCalendar(
        fleet,
        replace(
            own,
            terms=terms,
            annual=design.annual and annual_waves(timeline, shapes),
            on_weekends=design.on_weekends,
            fleet=fleet,
        ),
    )
    members = calendar.fit(values, calendar.design, wild, pooling=True)
    if design.annual and (patterns := _shared_patterns(members.factors.total / fleet.factors.total, timeline)):
        members = calendar.fit(
            values, replace(calendar.design, annual=annual_waves(timeline, shapes + patterns)), wild, True
        )
    return replace(calendar, design=members.design)


def misfit(values: Floats, design: Design) -> float:
    """The squared relative errors that the design leaves in the fleet's average series."""
    fit = fit_calendar(_average_series(values, design)[None], design, flat_factors(1, design.timeline))
    return float(fit.noise[0]) * len(values)


def _shared_patterns(ratios: Floats, timeline: Timeline) -> list[Floats]:
    """The main ways in which members depart from the fleet together over the year, such as in school holidays.

    They are the leading principal components of the weekly means of the (series, history + future) log departures.
    """
    logs = np.log(ratios).clip(-1, 1)
    weekly = uniform_filter1d(logs, 7 if timeline.frequency.unit == "D" else 1, axis=1)
    weekly -= weekly.mean(axis=1, keepdims=True)
    _, loadings = np.linalg.eigh(weekly @ weekly.T)
    count = min(_MOST_PATTERNS, len(weekly) // _SERIES_A_PATTERN)
    return list(loadings[:, ::-1][:, :count].T @ weekly / np.sqrt(len(weekly)))


def _without_lone_peaks(values: Floats, level: Floats) -> Floats:
    """Clipped to what the other members did that day, so that one machine's payday does not become the fleet's."""
    ratios = np.divide(values, level, out=np.full(values.shape, np.nan), where=level > 0)
    median = known_median(ratios.T)
    departures = np.divide(ratios, median, out=np.full(values.shape, np.nan), where=median > 0)
    spread = known_median(np.abs(departures - 1))[:, None]
    dense = (values == 0).sum(axis=1, keepdims=True) < _FEW_ZEROS * (values > 0).sum(axis=1, keepdims=True)
    most = level * median * (1 + np.maximum(_LONE_PEAK * spread, _HARMLESS * len(values)))
    return np.where(dense & (median > 0) & (values > most), most, values)


def _average_series(values: Floats, design: Design) -> Floats:
    """The fleet as one series, which does not jump when members come and go.

    It is the members' mean ratio to their own levels, times the chained growth of those. Noisy members count less.
    """
    alone = fit_calendar(values, replace(design, terms=(), annual=None), flat_factors(len(values), design.timeline))
    known, values = ~np.isnan(values), _without_lone_peaks(values, alone.level)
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
