"""Large effects on few days: found one at a time by `search`, and sized against the days around them."""

import math
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.models.calendar.level import two_sided_sums
from cashcast.models.calendar.schedules import Schedules
from cashcast.models.robust import MAD_TO_SD, known_median
from cashcast.results import EFFECTS

MOST = 12  # for one series; the calendar's terms take whatever is left

_HALF_LIFE = 10.0  # days, of the level that an occurrence is compared with
_LARGEST = math.log(1000)  # a site that pays on no other day has no finite factor
_FLEET_SD = 0.3  # of a member's log factor, as a share of its fleet's, until enough members show their own
_ENOUGH_MEMBERS = 10  # whose spread counts as much as that guess
_SURE = 2.0  # standard errors; a departure from the prior is believed as far as it exceeds them
_BEYOND_SEEN = 1.5  # a busier weekday or a holiday's run-up may raise a peak by this much above any before it
_TYPICAL = 2.0  # an occurrence counts as at most this many times the median one, and at least its inverse


@dataclass(frozen=True)
class Recurrences:
    """(series, MOST) each: the schedule (-1 for none), the position that it holds from, and its log factor.

    `priors` is the log factor that the series inherited from its fleet, or 0, and `variances` is how far the members
    differ from that.
    """

    schedules: Ints
    onsets: Ints
    logs: Floats
    priors: Floats
    variances: Floats


def no_recurrences(count: int) -> Recurrences:
    return Recurrences(np.full((count, MOST), -1), np.zeros((count, MOST), np.int64), *np.zeros((3, count, MOST)))


def inherited(fleet: Recurrences | None, variances: tuple[float, ...], count: int) -> Recurrences:
    """What each of `count` members starts from. It keeps half its room for its own.

    `variances` are those that pooling found, if it has run.
    """
    found = no_recurrences(count)
    if fleet:
        sizes = np.abs(fleet.logs[0])
        kept = np.sort(np.argsort(-sizes, kind="stable")[: min(MOST // 2, (sizes > 0).sum())])
        found.schedules[:, : len(kept)], found.onsets[:, : len(kept)] = fleet.schedules[0, kept], fleet.onsets[0, kept]
        found.logs[:, : len(kept)] = found.priors[:, : len(kept)] = fleet.logs[0, kept]
        found.variances[:] = variances or (_FLEET_SD * found.priors) ** 2
    return found


def add(found: Recurrences, rows: Ints, schedules: Ints, onsets: Ints) -> Bools:
    """Give each of `rows` its schedule, unless it has that or has no room. Returns (series, MOST): where they went."""
    own, added = found.schedules[rows], np.zeros(found.schedules.shape, bool)
    known = ((own == schedules[:, None]) & (found.onsets[rows] == onsets[:, None])).any(axis=1)
    new = (schedules >= 0) & ~known & (own[:, -1] < 0)
    at = rows[new], (own[new] >= 0).sum(axis=1)
    found.schedules[at], found.onsets[at], added[at] = schedules[new], onsets[new], True
    return added


def resize(
    found: Recurrences,
    chosen: Bools,
    values: Floats,
    usual: Floats,
    noise: Floats,
    schedules: Schedules,
    factors: Floats,
    pooling: bool,
) -> Floats:
    """Estimate the `chosen` factors again, updating `found` and `factors` in place. Returns the change in each log.

    `values` are whole, and `usual` are the same with their odd ones clipped or unknown. `noise` is relative.
    With `pooling`, the variances of inherited factors are then estimated from these series together.
    """
    before, (gaps, errors) = found.logs.copy(), np.full((2, *found.logs.shape), np.nan)
    _resize(
        found.schedules,
        found.onsets,
        found.logs,
        found.priors,
        found.variances,
        gaps,
        errors,
        chosen,
        values,
        usual,
        noise,
        schedules.offsets,
        schedules.days,
        schedules.spans,
        factors,
    )
    if pooling:
        members, guess = (~np.isnan(gaps)).sum(axis=0), (_FLEET_SD * found.priors[0]) ** 2
        seen = np.fmax((MAD_TO_SD * known_median(np.abs(gaps.T))) ** 2 - known_median(errors.T), 0)
        pooled = (members * seen + _ENOUGH_MEMBERS * guess) / (members + _ENOUGH_MEMBERS)
        found.variances[:] = np.where((members > 0) & (guess > 0), pooled, found.variances)
    return found.logs - before


def scale_future(found: Recurrences, logs: Floats, schedules: Schedules, length: int, future: Floats) -> None:
    """Multiply the (series, EFFECTS, future) factors by exp(`logs`) on each recurrence's days."""
    for number in np.unique(found.schedules[logs != 0]).tolist():
        days = schedules.of(number)
        factors = np.exp((logs * (found.schedules == number)).sum(axis=1, keepdims=True))
        future[:, EFFECTS.index(schedules.kinds[number]), days[days >= length] - length] *= factors


def limit_peaks(found: Recurrences, values: Floats, schedules: Schedules, total: Floats, future: Floats) -> None:
    """A peak may lift a future day only a little above the highest that it was seen at. This works in place."""
    kinds = np.array([EFFECTS.index(schedules.kinds[number]) for number in found.schedules.ravel()])
    kinds = kinds.reshape(found.schedules.shape)
    _limit_peaks(found.schedules, found.logs, values, schedules.offsets, schedules.days, kinds, total, future)


@kernel
def _resize(
    numbers: Ints,
    onsets: Ints,
    logs: Floats,
    priors: Floats,
    variances: Floats,
    gaps: Floats,
    errors: Floats,
    chosen: Bools,
    values: Floats,
    usual: Floats,
    noise: Floats,
    offsets: Ints,
    days: Ints,
    spans: Ints,
    factors: Floats,
) -> None:
    """log factor = prior + trust × gap, where the gap is from the prior to what the occurrences show.

    The prior has heavy tails: a reading near it is shrunk to it, and a far one is kept nearly whole. A gap that does
    not foretell occurrences which are held out gets no trust. `gaps` and their variances, `errors`, are filled.
    """
    length = values.shape[1]
    between, expected = np.empty(length), np.empty(length)
    known, seen, weights = np.empty(length, np.int64), np.empty(length), np.empty(length)
    for i in range(len(numbers)):
        for k in range(numbers.shape[1]):
            if not chosen[i, k]:
                continue
            zeros = demands = 0.0
            for t in range(length):
                lumpy = values[i, max(t - 1, 0)] == 0 and not np.isnan(usual[i, t])  # clipped, it would count as none
                between[t] = values[i, t] if lumpy else usual[i, t]
                zeros += t >= onsets[i, k] and values[i, t] == 0
                demands += t >= onsets[i, k] and values[i, t] > 0
            own_days, span, count = days[offsets[numbers[i, k]] : offsets[numbers[i, k] + 1]], spans[numbers[i, k]], 0
            for t in own_days:
                if onsets[i, k] <= t < length:
                    between[t], known[count] = np.nan, t
                    count += not np.isnan(values[i, t])
            if not count:
                continue

            _expected(between, factors[i], expected)
            ratio, variance = _typical_ratio(values[i], expected, known[:count], seen, weights)
            gap = min(max(logs[i, k] + math.log(ratio), -_LARGEST), _LARGEST) - priors[i, k]
            error = max(noise[i], variance, zeros / max(demands, 1.0)) * math.sqrt(span) / count
            gaps[i, k], errors[i, k] = gap, error
            size = max(gap, math.expm1(min(gap, 0)))  # a fall is no surer for being a fall to nearly nothing
            trust = max(variances[i, k] / (variances[i, k] + error), 1 - _SURE**2 * error / (size**2 + 1e-12))
            trust *= _foretells(values[i], expected, known[:count], seen, weights, span, priors[i, k] - logs[i, k])

            change = math.exp(priors[i, k] + trust * gap - logs[i, k])
            logs[i, k] = priors[i, k] + trust * gap
            for t in own_days:
                factors[i, t] *= change if t >= onsets[i, k] else 1.0


@kernel
def _expected(values: Floats, factors: Floats, expected: Floats) -> None:
    """Each day's value as the known days around it tell it, corrected by how they err on its weekday."""
    length, decay = len(values), 0.5 ** (1 / _HALF_LIFE)
    above, below, exposure = np.empty(length), np.empty(length), np.empty(length)
    for t in range(length):
        above[t], below[t] = (0.0, 0.0) if np.isnan(values[t]) else (values[t], factors[t])
    two_sided_sums(above, below, decay, expected, exposure)
    for t in range(length):
        expected[t] *= factors[t] / (exposure[t] + 1e-300)
    for weekday in range(7):
        seen = fitted = demands = 0.0
        for t in range(weekday, length, 7):
            if not np.isnan(values[t]):
                seen, fitted, demands = seen + values[t], fitted + expected[t], demands + (values[t] > 0)
        correction = (demands * seen / fitted + 1) / (demands + 1) if demands else 1.0
        for t in range(weekday, length, 7):
            expected[t] *= correction


@kernel
def _typical_ratio(values: Floats, expected: Floats, days: Ints, seen: Floats, weights: Floats) -> tuple[float, float]:
    """Σ value / Σ expected over the `days`, with each demand's ratio winsorised, and the variance of their logs.

    Each day's parts of the two sums are left in `seen` and `weights`.
    """
    ratios, count = np.empty(len(days)), 0
    for t in days:
        if values[t] > 0:  # an insertion sort, as they are few
            ratio, rank = min(values[t] / expected[t], 1e9), count
            while rank and ratios[rank - 1] > ratio:
                ratios[rank], rank = ratios[rank - 1], rank - 1
            ratios[rank], count = ratio, count + 1
    median = math.sqrt(ratios[(count - 1) // 2] * ratios[count // 2]) if count else 1.0
    total = weight = squares = 0.0
    for t in days:
        weights[t], seen[t] = max(expected[t], values[t] / (1e3 * median)), 0.0
        if values[t] > 0:
            seen[t] = weights[t] * min(max(values[t] / expected[t], median / _TYPICAL), median * _TYPICAL)
        total, weight = total + seen[t], weight + weights[t]
    for rank in range(count):
        squares += min(math.log(ratios[rank] / median) ** 2, math.log(_TYPICAL) ** 2)
    return total / weight if count else 1e-9, squares / max(count - 1, 1)


@kernel
def _foretells(
    values: Floats, expected: Floats, days: Ints, seen: Floats, weights: Floats, span: int, log_without: float
) -> bool:
    """Whether the ratio of the other occurrences forecasts each one better than `log_without` does.

    The errors are squared cash. So a ratio from quiet days is judged by the harm that it does on busy ones.
    """
    total = weight = highest = gain = 0.0
    for t in days:
        total, weight, highest = total + seen[t], weight + weights[t], max(highest, values[t])
    for at, day in enumerate(days):
        others, their_weight = total, weight
        for t in days[max(at - span + 1, 0) : at + span]:
            if abs(t - day) < span:
                others, their_weight = others - seen[t], their_weight - weights[t]
        if their_weight > 1e-9 * weight:
            without = expected[day] * math.exp(log_without)
            forecast = min(expected[day] * others / their_weight, max(_BEYOND_SEEN * highest, without))
            gain += (forecast - without) * (2 * values[day] - forecast - without)
    return gain >= 0


@kernel
def _limit_peaks(
    numbers: Ints, logs: Floats, values: Floats, offsets: Ints, days: Ints, kinds: Ints, total: Floats, future: Floats
) -> None:
    length = values.shape[1]
    for i in range(len(numbers)):
        for k in range(numbers.shape[1]):
            if logs[i, k] <= 0:
                continue
            highest = 0.0
            for t in days[offsets[numbers[i, k]] : offsets[numbers[i, k] + 1]]:
                if t < length and not np.isnan(values[i, t]):
                    highest = max(highest, total[i, t])
                elif t >= length and highest > 0:
                    change = min(max(_BEYOND_SEEN * highest / total[i, t], math.exp(-logs[i, k])), 1.0)
                    total[i, t] *= change
                    future[i, kinds[i, k], t - length] *= change
