"""What the user's predictors do to demand: numbers and flags that are known ahead, such as rain or a promotion.

    log factor[i, t] = Σ_p curve[i, p](predictor[i, p, t])

A curve is straight between a few knots, and flat beyond the values that history has shown. It is a weighted sum of a
line and some bends. The fleet's weights are fitted first, and each series then departs from them. At both steps a
weight that luck could explain is dropped, so a curve bends only where the data do, and is flat if it has no effect.

Arrays of predictors are (series, predictors, history + future), and NaN where a value was not given.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.calendar.regression import believed, measure_gaps, spread_between
from cashcast.models.calendar.scales import Scales

# Quantiles of a predictor's distinct values. The ends leave out a stray value, and lie close where extremes matter.
_KNOTS = (0.005, 0.05, 0.15, 0.27, 0.39, 0.5, 0.61, 0.73, 0.85, 0.95, 0.995)
_MOST_MEMBERS = 128  # that the fleet's weights are fitted to; more would cost memory and change little
_RECENT_WEEKS = 4  # that show whether a slow predictor, such as temperature, is high or low at present
_CHANCE = 1e-4  # spells without demand that are less likely than this are no accident
_STRAY = 0.02  # share of a site's closed days that may show demand all the same, since a flag is sometimes wrong


class Lessons(NamedTuple):
    """What curves are learnt from, over history: the cleaned values, those as reported, and the calendar's factors."""

    values: Floats
    raw: Floats
    factors: Floats
    predictors: Floats


@dataclass(frozen=True)
class FleetCurves:
    """A shape is a line or a bend of one predictor, with mean 0 and variance 1 over the fleet's history.

    knots      (predictors, knots); a predictor with few values repeats its last one
    shut_at    (predictors,): the value at which the fleet's sites are shut, or NaN
    owners     (shapes,): each shape's predictor
    shapes     (shapes, knots): its heights at that predictor's knots
    weights    (shapes,): the fleet's
    variances  (shapes,): of a series' weights around those
    """

    knots: Floats
    shut_at: Floats
    owners: Ints
    shapes: Floats
    weights: Floats
    variances: Floats

    def unpooled(self) -> "FleetCurves":
        """For series that are to learn nothing from the fleet."""
        return replace(self, weights=np.zeros(len(self.owners)), variances=np.zeros(len(self.owners)))


@dataclass(frozen=True)
class Curves:
    """Each series' curves. `knots` and the `logs` of the factors there are (series, predictors, knots).

    `shut_at` is (series, predictors): the value at which the site is shut, or NaN.
    """

    knots: Floats
    logs: Floats
    shut_at: Floats


def no_curves(count: int, predictors: int) -> Curves:
    knots = np.full((count, predictors, len(_KNOTS)), np.nan)
    return Curves(knots, np.zeros(knots.shape), np.full((count, predictors), np.nan))


def learn_fleet_curves(lessons: Lessons, scales: Scales) -> FleetCurves:
    step = math.ceil(len(lessons.values) / _MOST_MEMBERS)
    values, raw, factors, past = (each[::step] for each in lessons)
    seen = [past[:, number][~np.isnan(values + past[:, number])] for number in range(past.shape[1])]
    knots = np.array([_knots(each) for each in seen])
    shapes = [_shapes(own, each) for own, each in zip(knots, seen, strict=True)]
    owners = np.repeat(np.arange(len(shapes)), [len(each) for each in shapes])
    shut_at = shut_values(raw.reshape(1, -1), np.concatenate(list(past), axis=1)[None])[0]  # as one long series
    curves = FleetCurves(knots, shut_at, owners, np.concatenate(shapes), *np.zeros((2, len(owners))))
    if not len(owners):
        return curves

    features = _features(past, curves)
    shared = measure_gaps(values, factors, features, curves.weights, scales, together=True)
    curves = replace(curves, weights=believed(shared, curves.variances)[0])
    # Series are presumed to differ only in lines, and in the bends that their fleet has. The other bends are too many.
    may_differ = (np.diff(owners, prepend=-1) > 0) | (curves.weights != 0)
    spread = spread_between(measure_gaps(values, factors, features, curves.weights, scales))
    return replace(curves, variances=spread * may_differ)


def own_curves(lessons: Lessons, fleet: FleetCurves, scales: Scales) -> Curves:
    """A site is shut where its own history says so, or else where its fleet is, unless it has traded then."""
    values, raw, factors, past = lessons
    logs = np.zeros((len(values), *fleet.knots.shape))
    if len(fleet.owners):
        gaps = measure_gaps(values, factors, _features(past, fleet), fleet.weights, scales)
        weights = fleet.weights + believed(gaps, fleet.variances)
        for shape, owner in enumerate(fleet.owners):
            logs[:, owner] += weights[:, shape, None] * fleet.shapes[shape]
    has_traded = ((past == fleet.shut_at[:, None]) & (np.abs(raw) > 0)[:, None]).any(axis=2)
    shut_at = shut_values(raw, past)
    shut_at = np.where(np.isnan(shut_at) & ~has_traded, fleet.shut_at, shut_at)
    return Curves(np.broadcast_to(fleet.knots, logs.shape), logs, shut_at)


def joint_factors(curves: Curves, predictors: Floats, known: Bools, scales: Scales) -> tuple[Floats, Floats]:
    """The predictors' factor, whose mean is 1 over the `known` periods of history, and the variance of its log.

    Both are (series, history + future). A missing value gets the usual factor, and only then is there any variance.
    """
    length = known.shape[1]
    total, variances = np.ones(predictors[:, 0].shape), np.zeros(predictors[:, 0].shape)
    for row, number in np.argwhere(curves.logs.any(axis=2)).tolist():
        factors = np.exp(np.interp(predictors[row, number], curves.knots[row, number], curves.logs[row, number]))
        missing = np.isnan(factors)
        if missing.any():
            past = np.where(known[row], factors[:length], np.nan)
            usual = _usual_factors(past, len(factors), scales.week)
            factors[missing] = usual[missing]
            variances[row, missing] += _mean(np.log(past / usual[:length]) ** 2, 0.0)
        total[row] *= factors
    means = (total[:, :length] * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return total / np.where(means > 0, means, 1)[:, None], variances


def closed_by_predictors(values: Floats, predictors: Floats) -> Bools:
    """(series, history + future): the periods in which a flag, such as one for opening days, says a site is shut."""
    return closed_at(shut_values(values, predictors[..., : values.shape[1]]), values, predictors)


def closed_at(shut_at: Floats, values: Floats, predictors: Floats) -> Bools:
    closed: Bools = (predictors == shut_at[..., None]).any(axis=1)
    closed[:, : values.shape[1]] &= ~(np.abs(values) > 0)
    return closed


def shut_values(values: Floats, past: Floats) -> Floats:
    """(series, predictors): a predictor's lowest or highest value, if there is no demand at it, beyond chance; or NaN.

    Periods in a row count as one spell, since one outage could explain them all.
    """
    shut_at = np.full(past.shape[:2], np.nan)
    trading = (np.abs(values) > 0)[:, None]
    given = ~np.isnan(past) & np.maximum.accumulate(trading, axis=2)
    for end in (past.min(axis=2, where=given, initial=np.inf), past.max(axis=2, where=given, initial=-np.inf)):
        at_end = given & (past == end[..., None])
        others = given & ~at_end
        idle_share = ((others & ~trading).sum(axis=2) + 1) / (others.sum(axis=2) + 2)
        spells = (at_end[..., 1:] & ~at_end[..., :-1]).sum(axis=2)
        rarely_trades = (at_end & trading).sum(axis=2) <= _STRAY * (1 - idle_share) * at_end.sum(axis=2)
        shut_at = np.where(rarely_trades & (spells * np.log(idle_share) < math.log(_CHANCE)), end, shut_at)
    return shut_at


def _knots(seen: Floats) -> Floats:
    distinct = np.unique(seen) if len(seen) else np.zeros(1)
    if len(distinct) > len(_KNOTS):
        knots = np.quantile(distinct, _KNOTS, method="nearest")
        low, high = np.quantile(seen, [_KNOTS[0], _KNOTS[-1]], method="nearest")  # an end that is common is no stray
        distinct = np.unique([min(knots[0], low), *knots[1:-1], max(knots[-1], high)])
    return np.pad(distinct, (0, len(_KNOTS) - len(distinct)), mode="edge")


def _shapes(knots: Floats, seen: Floats) -> Floats:
    """(shapes, knots): a line, and a bend at each inner knot from the middle out, each uncorrelated with the rest."""
    starts = np.unique(knots)[:-1]
    if not len(starts):
        return np.zeros((0, len(knots)))
    inner = sorted(range(1, len(starts)), key=lambda knot: abs(2 * knot - len(starts)))
    hinges = np.maximum(knots - starts[[0, *inner], None], 0) / np.ptp(knots)
    heights = np.array([np.interp(seen, knots, hinge) for hinge in hinges])
    root = np.linalg.cholesky(np.atleast_2d(np.cov(heights, bias=True)) + 1e-12 * np.eye(len(hinges)))
    shapes: Floats = np.linalg.solve(root, hinges - heights.mean(axis=1, keepdims=True))
    return shapes


def _features(past: Floats, curves: FleetCurves) -> Floats:
    """(series, shapes, history). Where a predictor is missing, a shape has its mean in that series."""
    pairs = zip(curves.owners, curves.shapes, strict=True)
    features = np.stack([np.interp(past[:, owner], curves.knots[owner], shape) for owner, shape in pairs], axis=1)
    missing = np.isnan(features)
    means = np.nansum(features, axis=2, keepdims=True) / np.maximum((~missing).sum(axis=2, keepdims=True), 1)
    return np.where(missing, means, features)


def _usual_factors(past: Floats, size: int, week: int) -> Floats:
    """For `size` periods, the mean of the `past` factors on that weekday.

    The future also keeps the latest weeks' departure from that, as far as such departures have lasted before.
    """
    overall = _mean(past, 1.0)
    usual = np.resize([_mean(past[weekday::week], overall) for weekday in range(week)], size)
    span = _RECENT_WEEKS * week
    departures = np.log(past / usual[: len(past)])[len(past) % span :]
    means = np.array([_mean(each, 0.0) for each in departures.reshape(-1, span)])
    if means.any():
        lasting = max(means[1:] @ means[:-1] / (means @ means), 0)
        usual[len(past) :] *= np.exp(lasting * means[-1])
    return usual


def _mean(values: Floats, default: float) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else default
