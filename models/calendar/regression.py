"""The weights of features in  value = level × weekday × factor × exp(Σ_k weight[k] · feature[k]) + noise.

They are found by Newton's method on the quasi-Poisson likelihood. Each series has its own level and weekdays, so only
what is left of a feature beside those is evidence: a promotion that never falls on a Sunday is not why Sundays are low.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from cashcast.arrays import Bools, Floats
from cashcast.models.calendar.level import baseline, sum_by_slot
from cashcast.models.calendar.scales import Scales
from cashcast.models.robust import MAD_TO_SD, known_median

_NEWTON_STEPS = 5  # each may multiply a factor by e, and the last ones hardly move it
_DESCENT_ROUNDS = 20  # over the weights, one at a time; only features that are nearly the same need so many
_CLIP = 3.0  # standard deviations; one wild day must not give a feature its weight
_LEVEL_WINDOW = 3  # half-lives of the level, in which it follows a feature as well as the feature's weight could
_RUN_WEEKS = 4  # or periods of coarser data; a longer run of errors is followed by the level
_MEDIAN_EFFICIENCY = 0.37  # of a spread that is taken from the median, beside one from the mean square
_SURE = 3.0  # standard errors; a fleet has thousands of weights, and luck takes few of them this far


@dataclass(frozen=True)
class Gaps:
    """How far the weights are from where they started, with a row for each series or one for them all.

    gaps         (rows, features)
    information  (rows, features, features): the inverse of their covariance, if the errors were independent
    errors       (rows, features): the variance of each with the others held still, allowing for runs of errors
    """

    gaps: Floats
    information: Floats
    errors: Floats


def measure_gaps(
    values: Floats, factors: Floats, features: Floats, start: Floats, scales: Scales, together: bool = False
) -> Gaps:
    """`values` and `factors` are (series, history), and `features` is (series, features, history) with variance 1.

    With `together`, the series share their weights.
    """
    centred = _centred(features, ~np.isnan(values), scales)
    weekdays, by_weekday = np.arange(values.shape[1])[None] % scales.week, np.ones((len(values), scales.week))
    longest_step = 1 / np.maximum(np.ptp(features, axis=2), 1e-9)
    longest_step = longest_step.min(axis=0) if together else longest_step
    gaps, prior = np.zeros((1 if together else len(values), len(start))), np.eye(len(start))
    for _ in range(_NEWTON_STEPS):
        total = factors * np.exp(((start + gaps)[:, None] @ features)[:, 0])
        base = baseline(values, total * by_weekday[:, weekdays[0]], scales.level_half_life)
        seen, expected = sum_by_slot(values, total, base.level, base.weights, weekdays, scales.week)
        by_weekday = (seen + 1) / (expected + 1)
        fitted = base.level * total * by_weekday[:, weekdays[0]]

        reach = _CLIP * np.sqrt(base.noise[:, None] * fitted * base.level)
        precisions = base.weights / base.noise[:, None]
        scores = centred * (precisions * np.nan_to_num(values - fitted).clip(-reach, reach))[:, None]
        information = (centred * (precisions * fitted)[:, None]) @ centred.transpose(0, 2, 1)
        if together:
            scores, information = scores.sum(axis=0)[None], information.sum(axis=0)[None]
        step = np.linalg.solve(information + prior, (scores.sum(axis=2) - gaps)[..., None])[..., 0]
        gaps += step.clip(-longest_step, longest_step)

    # Errors come in runs, and series share shocks. Sums over a few weeks show how much less the evidence is for that.
    runs = np.add.reduceat(scores, np.arange(0, values.shape[1], _RUN_WEEKS * scales.week), axis=2)
    own = np.diagonal(information, axis1=1, axis2=2) + 1
    return Gaps(gaps, information + prior, np.maximum((runs**2).sum(axis=2), own) / own**2)


def spread_between(found: Gaps) -> Floats:
    """Each weight's variance between the series, beyond what their errors and the luck of so few explain."""
    alone = (found.information @ found.gaps[..., None])[..., 0] / np.diagonal(found.information, axis1=1, axis2=2)
    seen = (MAD_TO_SD * known_median(np.abs(alone.T))) ** 2
    luck = 1 + _SURE * np.sqrt(2 / (_MEDIAN_EFFICIENCY * len(alone)))
    variances: Floats = np.maximum(seen - luck * known_median(found.errors.T), 0)
    return variances


def believed(found: Gaps, variances: Floats) -> Floats:
    """The part of each gap that is real, if real gaps usually have these variances but a few are far larger.

    share = max(variance / (variance + error), 1 − SURE² · error / gap²), so with no variance a small gap is exactly 0.
    """
    kept = np.zeros(found.gaps.shape)
    for _ in range(_DESCENT_ROUNDS):
        for k, variance in enumerate(variances):
            row, error = found.information[:, k], found.errors[:, k]
            gap = kept[:, k] + (row * (found.gaps - kept)).sum(axis=1) / row[:, k]
            kept[:, k] = gap * np.maximum(variance / (variance + error), 1 - _SURE**2 * error / (gap**2 + 1e-300))
    return kept


def _centred(features: Floats, known: Bools, scales: Scales) -> Floats:
    """Each feature less its mean over the known periods around, and then less its mean on that weekday."""
    counted, window = 1.0 * known[:, None], int(_LEVEL_WINDOW * scales.level_half_life) | 1
    around = uniform_filter1d(features * counted, window) / np.maximum(uniform_filter1d(counted, window), 1 / window)
    centred: Floats = (features - around) * counted
    for weekday in range(scales.week):
        days = np.s_[..., weekday :: scales.week]
        count = np.maximum(counted[days].sum(axis=2, keepdims=True), 1)
        centred[days] -= counted[days] * centred[days].sum(axis=2, keepdims=True) / count
    return centred
