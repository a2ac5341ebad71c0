"""The factors that come from what the user knows ahead: the factors of their events, and their predictors."""

from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.calendar import predictors
from cashcast.models.calendar.predictors import Curves, FleetCurves, Lessons
from cashcast.models.calendar.scales import scales_of
from cashcast.pipeline.preparing.clean import Cleaned, Mark
from cashcast.pipeline.preparing.setup import Setup

FAINT = 0.15  # dividing by a smaller factor would leave only noise
_RARE = 0.1  # of the periods; a peak that comes more often is never taken for an outlier


@dataclass(frozen=True)
class UserFactors:
    """All but the curves are (nodes, history + future). The calendar is fitted to what these factors leave.

    events     the user's own factors, with 1 in the periods that cleaning has already closed or hidden for them
    predicted  the predictors' joint factor
    variances  of its log, where a predictor is missing
    closed     whether cleaning or a predictor says that the site is shut
    """

    events: Floats
    predicted: Floats
    variances: Floats
    closed: Bools
    curves: Curves

    @property
    def total(self) -> Floats:
        return self.events * self.predicted

    def taken_out_of(self, values: Floats) -> Floats:
        past = np.s_[:, : values.shape[1]]
        rest: Floats = values / self.events[past]
        if self.curves.logs.any():
            rest /= np.where(self.predicted[past] > FAINT, self.predicted[past], np.nan)
        return rest


def no_user_factors(chunk: Cleaned) -> UserFactors:
    ones, curves = np.ones(chunk.closed.shape), predictors.no_curves(*chunk.predictors.shape[:2])
    return UserFactors(ones, ones, np.zeros(ones.shape), chunk.closed, curves)


def user_factors(chunk: Cleaned, fleet: FleetCurves | None, calendar: Floats | None, setup: Setup) -> UserFactors:
    """`calendar` has the fleet's factors for each node, if they are known yet."""
    events = _event_factors(chunk, setup)
    if fleet is None or not len(chunk.nodes):
        return replace(no_user_factors(chunk), events=events)
    scales = scales_of(setup.timeline)
    curves = predictors.own_curves(_lessons(chunk, events, calendar, setup), fleet, scales)
    predicted, variances = predictors.joint_factors(curves, chunk.predictors, ~np.isnan(chunk.values), scales)
    closed = chunk.closed | predictors.closed_at(curves.shut_at, chunk.raw, chunk.predictors)
    return UserFactors(events, predicted, variances, closed, curves)


def learn_curves(fleet: Cleaned, calendar: Floats | None, setup: Setup) -> FleetCurves | None:
    """What the predictors do to these series together."""
    if not (setup.predictors and len(fleet.nodes)):
        return None
    lessons = _lessons(fleet, _event_factors(fleet, setup), calendar, setup)
    curves = predictors.learn_fleet_curves(lessons, scales_of(setup.timeline))
    return curves if setup.settings.calendar.pooled else curves.unpooled()


def with_outliers(chunk: Cleaned) -> Floats:
    """The values, with those that were masked as too high put back."""
    return np.where((chunk.marks == Mark.OUTLIER) & (chunk.raw > 0), chunk.raw + chunk.offsets[:, None], chunk.values)


def _lessons(chunk: Cleaned, events: Floats, calendar: Floats | None, setup: Setup) -> Lessons:
    """An outlier is put back if a predictor was at a rare high then, as that may be its cause.

    With no calendar, the days of holidays and events are left out.
    """
    length = setup.timeline.length
    past = chunk.predictors[..., :length]
    highest = past == np.fmax.reduce(past, axis=2, keepdims=True)
    at_rare_high = (highest & (highest.mean(axis=2, keepdims=True) < _RARE)).any(axis=1)
    values = np.where(at_rare_high, with_outliers(chunk), chunk.values)
    if calendar is None and setup.cadence.daily:
        values[setup.calendars.special_periods(chunk.nodes, setup.hierarchy, setup.timeline)] = np.nan
    factors = events if calendar is None else events * calendar
    return Lessons(values, chunk.raw, factors[:, :length], past)


def _event_factors(chunk: Cleaned, setup: Setup) -> Floats:
    given = setup.calendars.given_factors(chunk.nodes, setup.hierarchy, setup.timeline, setup.summed)
    return np.where(given > 0, given, 1.0)
