"""Take the calendar out of each node."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.calendar.design import CalendarFit, Design, Factors, flat_factors
from cashcast.models.calendar.doubt import effect_variances
from cashcast.models.calendar.fit import fit_calendar
from cashcast.models.calendar.fleet import departures, fit_members
from cashcast.models.calendar.level import baseline
from cashcast.models.calendar.occasions import event_term
from cashcast.models.calendar.predictors import Curves, no_curves
from cashcast.models.calendar.recurrence import Recurrences, no_recurrences
from cashcast.models.calendar.worth import does_harm
from cashcast.models.cleaning.outliers import spikes
from cashcast.models.cleaning.stockouts import expected_demand, runs_dry
from cashcast.pipeline.calendar.learn import Calendar, moved
from cashcast.pipeline.calendar.user_factors import FAINT, UserFactors, no_user_factors, user_factors, with_outliers
from cashcast.pipeline.nodewise import blocks, put, take
from cashcast.pipeline.preparing.clean import Cleaned, Mark, State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.stage import chunk_stage, say
from cashcast.results import EFFECTS

_EXPLAINED = 3.0  # times its fit, below which a value that looked wild is only a busy payday
_SPARSE = 0.2  # with a larger share of zeros, a high value is just a lumpy demand


@dataclass(frozen=True)
class Adjustment:
    """What the calendar does to each node.

    adjusted          (nodes, history): the values over their factors
    level             a smooth curve through those
    effect_variances  (nodes, future): of the log of the total factor, beyond what past errors can show
    curves            what each predictor does
    no_calendar       whether the calendar was dropped, for making the errors larger
    runs_dry          whether its zeros look like an empty machine's
    """

    values: Floats
    marks: np.ndarray
    closed: Bools
    factors: Factors
    adjusted: Floats
    level: Floats
    effect_variances: Floats
    recurrences: Recurrences
    curves: Curves
    no_calendar: Bools
    runs_dry: Bools


@dataclass(frozen=True)
class Adjusted(Adjustment, Cleaned):
    """`values`, `marks` and `closed` are the cleaned ones, revised now that each day's usual demand is known.

    `shared` is the part of a parent's noise that comes from shocks which its series share. A series has 0.
    """

    shared: Floats


@chunk_stage("adjust for the calendar")
def adjust(cleaned: Cleaned, calendar: Calendar, setup: Setup) -> Adjusted:
    """Takes cleaned series, and gives each its own effects, shrunk towards the fleet's, and its values without them."""
    chunk = adjust_nodes(cleaned, calendar, setup)
    outliers, dry = np.count_nonzero(chunk.marks == Mark.OUTLIER), chunk.runs_dry.sum()
    say(f"Recurring peaks: {np.count_nonzero(chunk.recurrences.logs):,}. Outliers: {outliers:,}. Running dry: {dry:,}.")
    return chunk


def adjust_nodes(cleaned: Cleaned, calendar: Calendar, setup: Setup, inherited: Factors | None = None) -> Adjusted:
    """A series starts from the fleet's calendar. A parent starts from the factors `inherited` from its children."""
    count, values = len(cleaned.nodes), cleaned.values
    whole = Adjustment(
        values=values.copy(),
        marks=cleaned.marks.copy(),
        closed=cleaned.closed.copy(),
        factors=flat_factors(count, setup.timeline),
        adjusted=values.copy(),
        level=np.zeros(values.shape),
        effect_variances=np.zeros((count, setup.timeline.horizon)),
        recurrences=no_recurrences(count),
        curves=no_curves(count, len(setup.predictors)),
        no_calendar=np.zeros(count, bool),
        runs_dry=np.zeros(count, bool),
    )
    numbers, live = setup.calendars.of_node[cleaned.nodes], cleaned.states == State.LIVE
    for number, signed in product(np.unique(numbers).tolist(), (False, True)):
        for rows in blocks(np.flatnonzero(live & (numbers == number) & (cleaned.signed == signed))):
            put(whole, rows, _adjust(take(cleaned, rows), calendar, setup, inherited and take(inherited, rows)))
    whole.factors.total[whole.closed] = 0
    return Adjusted(**vars(cleaned) | vars(whole), shared=np.zeros(count))


def _adjust(chunk: Cleaned, calendar: Calendar, setup: Setup, inherited: Factors | None) -> Adjustment:
    """For nodes that share a calendar, and are all signed or all not."""
    length = setup.timeline.length
    given = no_user_factors(chunk) if inherited else _user_factors(chunk, calendar, setup)
    if setup.predictors:
        chunk = replace(chunk, values=np.where(given.closed[:, :length], np.nan, chunk.values))
    fit = _fit(chunk, given, calendar, setup, inherited)
    if (chunk.marks == Mark.DOWNTIME).any():  # one step of expectation-maximisation, which is most of the way
        chunk = _with_demand(chunk, fit, given.total)
        fit = _fit(chunk, given, calendar, setup, inherited)
    no_calendar = _drop_if_harmful(fit, given.taken_out_of(chunk.values), setup)

    # With this, the level of a site that pays only on paydays is still its mean.
    usual = np.where(fit.recurrences.schedules[:, :1] >= 0, fit.factors.total.mean(axis=1, keepdims=True), 1)
    level, total, future = fit.level * usual, fit.factors.total * (given.total / usual), fit.factors.future
    variances = effect_variances(future, fit.design) + given.variances[:, length:]
    future[:, EFFECTS.index("event")] *= given.events[:, length:]
    future[:, EFFECTS.index("predictors")] *= given.predicted[:, length:]

    # An outlier that the calendar explains is put back. A series' values that stand out only now are masked.
    past, wild = total[:, :length], with_outliers(chunk)
    explained = (chunk.marks == Mark.OUTLIER) & (wild < _EXPLAINED * level * past)
    values, marks = np.where(explained, wild, chunk.values), chunk.marks * ~explained
    adjusted = np.divide(values, past, out=np.full(past.shape, np.nan), where=past > FAINT)
    if not inherited:
        odd = _spikes(adjusted, level, fit.noise, setup)
        values[odd], adjusted[odd], marks[odd] = np.nan, np.nan, Mark.OUTLIER

    dry = np.zeros(len(level), bool)
    if setup.cadence.daily and not inherited:
        unexplained = np.where(marks == Mark.DOWNTIME, np.nan, chunk.raw)
        dry = runs_dry(unexplained, adjusted / np.where(level > 0, level, np.nan)) & (chunk.units == 0) & ~chunk.signed
    factors, found = Factors(total, future), fit.recurrences
    return Adjustment(
        values, marks, given.closed, factors, adjusted, level, variances, found, given.curves, no_calendar, dry
    )


def _spikes(adjusted: Floats, level: Floats, noise: Floats, setup: Setup) -> Bools:
    dense = (adjusted == 0).sum(axis=1, keepdims=True) < _SPARSE * (adjusted > 0).sum(axis=1, keepdims=True)
    month = setup.timeline.frequency.per_year / 12 if setup.cadence.daily else None
    odd: Bools = spikes(adjusted, level, noise, month) & dense
    return odd


def _user_factors(chunk: Cleaned, calendar: Calendar, setup: Setup) -> UserFactors:
    if calendar.curves is None or chunk.signed[0]:
        return user_factors(chunk, calendar.curves and calendar.curves.unpooled(), None, setup)
    return user_factors(chunk, calendar.curves, calendar.shared_factors(setup.calendars.of_node[chunk.nodes]), setup)


def _drop_if_harmful(fit: CalendarFit, values: Floats, setup: Setup) -> Bools:
    """Which daily nodes' errors the calendar makes larger. It is taken out of their fit, in place."""
    timeline = setup.timeline
    harmful = does_harm(values, fit.factors.total[:, : timeline.length]) & setup.cadence.daily
    if count := int(harmful.sum()):
        put(fit.factors, harmful, flat_factors(count, timeline))
        put(fit.recurrences, harmful, no_recurrences(count))
        fit.level[harmful] = baseline(values[harmful], fit.factors.total[harmful], timeline.frequency.season).level
    return harmful


def _fit(
    chunk: Cleaned, given: UserFactors, calendar: Calendar, setup: Setup, inherited: Factors | None
) -> CalendarFit:
    number = setup.calendars.of_node[chunk.nodes[0]]
    design, fleet = calendar.designs[number], calendar.fleets[number]
    values, wild = given.taken_out_of(chunk.values), given.taken_out_of(with_outliers(chunk))
    if inherited:
        return fit_calendar(values, departures(design), inherited)
    if fleet and not chunk.signed[0]:  # a net flow need not rise when withdrawals do
        design = fleet.design
    return fit_members(values, wild, _with_local_events(design, chunk.nodes, calendar.lag, setup))


def _with_demand(chunk: Cleaned, fit: CalendarFit, given: Floats) -> Cleaned:
    """With what was probably wanted in the periods that had downtime, in place of the first guess."""
    at = np.nonzero(
        (chunk.marks == Mark.DOWNTIME) & (chunk.offsets == 0)[:, None] & ~chunk.closed[:, : fit.level.shape[1]]
    )
    values, fitted = chunk.values.copy(), fit.level[at] * fit.factors.total[at] * given[at]
    values[at] = expected_demand(chunk.raw[at], chunk.covariates["uptime"][at], fitted, fit.noise[at[0]])
    return replace(chunk, values=values)


def _with_local_events(design: Design, nodes: Ints, lag: int, setup: Setup) -> Design:
    if not (setup.calendars.local_events and design.terms):
        return design
    events = [moved(setup.calendars.events_at(node, setup.hierarchy), lag) for node in nodes.tolist()]
    term = event_term(setup.timeline, events)
    return replace(design, terms=(*design.terms, term)) if term.labels else design
