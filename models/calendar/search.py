"""Which schedule, if any, a series' odd days keep to.

Residuals are replaced by the normal scores of their ranks. So the test holds for skewed and sparse demand alike, and no
one value, however wild, can pass it: only recurrence can.
"""

import math

import numpy as np
from scipy.special import ndtri

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.models.calendar.schedules import RUN_UPS, Schedules

LEAST_EFFECT = 0.15  # a smaller one is left to the calendar's terms, which shrink it as it deserves

_MARGIN = 6.0  # deviance beyond a search's luck: it leaves about one false find in a hundred for each sort of schedule
_CHANGE_MARGIN = 3.0  # more for a change, as real effects wander, and it rests on the few latest days
_NEIGHBOURS = 3  # days on each side that a single day must stand out from, so that a busy week is no payday
_STRETCH = 42  # days on each side that show how noisy a time it was: whole weeks, and enough for a variance
_ORDINARY = 2.5  # a larger score counts as this there, or one payday would hide the next
_STILL_THERE = 0.5  # score that each of the last two occurrences must reach for a change to count as lasting
_NORMAL_SCORES = ndtri((np.arange(8192) + 0.5) / 8192)  # three steps for each day of the longest history


def best_schedules(ratios: Floats, holidays: Bools, schedules: Schedules, late: bool) -> tuple[Ints, Ints]:
    """For (series, history) ratios to the fit, each series' schedule (-1 for none) and the position that it holds from.

    The days marked as `holidays` say nothing about paydays, which move off them.
    """
    rounded = np.fmin(ratios, np.inf).astype(np.float32)  # near values then tie, and infinity sorts faster than NaN
    scores = _normal_scores(rounded, np.argsort(rounded, axis=1), _NORMAL_SCORES)
    return _scan(
        scores,
        holidays,
        schedules.offsets,
        schedules.days.astype(np.uint16),  # an unsigned index is not checked for its sign
        schedules.spans,
        schedules.costs + _MARGIN,
        schedules.late & (not late),
        schedules.dips,
        schedules.changes,
    )


@kernel
def _normal_scores(ratios: np.ndarray, order: Ints, table: Floats) -> Floats:
    """Ties share their middle rank, and a ratio within LEAST_EFFECT of 1 is scaled down. Unknown is inf, then NaN."""
    scores = np.empty(ratios.shape)
    for i in range(len(ratios)):
        known = 0
        for t in range(ratios.shape[1]):
            scores[i, t] = np.nan
            known += ratios[i, t] < np.inf
        first = 0
        while first < known:
            ratio, stop = ratios[i, order[i, first]], first + 1
            while stop < known and ratios[i, order[i, stop]] == ratio:
                stop += 1
            score = table[(first + stop) * len(table) // (2 * known)] * min(abs(ratio - 1) / LEAST_EFFECT, 1.0)
            for rank in range(first, stop):
                scores[i, order[i, rank]] = score
            first = stop
    return scores


@kernel
def _scan(
    scores: Floats,
    holidays: Bools,
    offsets: Ints,
    days: np.ndarray,
    spans: Ints,
    costs: Floats,
    waiting: Bools,
    dips: Bools,
    changes: Ints,
) -> tuple[Ints, Ints]:
    """The deviance of a schedule is (Σ scores)² / Var Σ, and that of a change is the same for the contrast at it.

    A schedule that is `waiting` cannot be chosen, but a change in it outranks a lesser one in some of its days.
    """
    count, length = scores.shape
    found, onsets = np.empty(count, np.int64), np.zeros(count, np.int64)
    size = int(days.max()) + 1 + length
    layers = np.zeros((4, size))
    plain, seen, local, usable = layers[0], layers[1], layers[2], layers[3]
    inflation, onset_costs = np.empty(RUN_UPS[-1] + 1), np.empty(size)
    for latest in range(1, size):
        onset_costs[latest] = _CHANGE_MARGIN + 2 * math.log(latest)  # an older change has more dates to choose from
    for i in range(count):
        for t in range(length):
            seen[t] = not np.isnan(scores[i, t])
            plain[t] = scores[i, t] if seen[t] else 0.0
            usable[t] = seen[t] * (not holidays[i, t])
        _local_contrasts(plain, usable, length, local)
        _even_out(local, usable, length)
        _inflation(plain, seen, length, inflation)
        found[i], best, best_waiting = -1, 0.0, 0.0
        for s in range(len(costs)):
            if waiting[s] and not changes[s]:
                continue
            total = number = 0.0
            layer = 0 if spans[s] > 1 or dips[s] else 2
            for e in range(np.uint64(offsets[s]), np.uint64(offsets[s + 1])):
                total, number = total + layers[layer, days[e]], number + layers[layer + 1, days[e]]
            if not waiting[s] and number > 1.5 * spans[s] and (total > 0 or dips[s]):
                gain = total**2 / (number * inflation[spans[s]]) - costs[s]
                if gain > best:
                    found[i], onsets[i], best = s, 0, gain
            if changes[s] and number > 2 * changes[s]:
                gain, onset = _best_change(
                    local,
                    usable,
                    days,
                    offsets[s],
                    offsets[s + 1],
                    total / number,
                    int(number),
                    changes[s],
                    onset_costs,
                )
                if waiting[s]:
                    best_waiting = max(best_waiting, gain - costs[s])
                elif gain - costs[s] > max(best, best_waiting):
                    found[i], onsets[i], best = s, onset, gain - costs[s]
    return found, onsets


@kernel
def _best_change(
    scores: Floats,
    known: Floats,
    days: np.ndarray,
    first: int,
    stop: int,
    mean: float,
    number: int,
    fewest: int,
    costs: Floats,
) -> tuple[float, int]:
    """The best gain from letting the latest occurrences differ from the rest, and the first of them.

    A fall needs one more of them than a rise, as faults make low days, and a low forecast costs more.
    """
    best, onset, latest, total, sign = 0.0, 0, 0, 0.0, 0.0
    for e in range(stop - 1, first - 1, -1):
        if known[days[e]]:
            excess = scores[days[e]] - mean
            sign = sign if latest else math.copysign(1.0, excess)
            if latest < 2 and sign * excess < _STILL_THERE:
                break
            latest, total = latest + 1, total + sign * excess
            if fewest + (sign < 0) <= latest <= number - fewest and total > 0:
                gain = total**2 * number / (latest * (number - latest)) - costs[latest]
                if gain > best:
                    best, onset = gain, int(days[e])
    return best, onset


@kernel
def _local_contrasts(scores: Floats, known: Floats, length: int, local: Floats) -> None:
    """Each score less its neighbours' mean and then its weekday's, scaled to a variance of at most 1.

    A weekday's variance is that of changes over four weeks, which no cycle adds to.
    """
    sums, counts = _window_sums(scores, known, length, _NEIGHBOURS, 1)
    for t in range(length):
        total, number = sums[t] - scores[t] * known[t], counts[t] - known[t]
        local[t] = known[t] * (scores[t] * number - total) / math.sqrt(number * (number + 1)) if number > 0 else 0.0
    for weekday in range(7):
        total = number = squares = pairs = 0.0
        for t in range(weekday, length, 7):
            total, number = total + local[t], number + known[t]
            if t >= 28 and known[t] and known[t - 28]:
                squares, pairs = squares + (local[t] - local[t - 28]) ** 2 / 2, pairs + 1
        mean, scale = total / max(number, 1.0), 1 / math.sqrt(max(squares / (pairs + 1), 1.0))
        for t in range(weekday, length, 7):
            local[t] = known[t] * (local[t] - mean) * scale


@kernel
def _even_out(scores: Floats, known: Floats, length: int) -> None:
    """Scale down the scores of a noisy stretch, by how the other weekdays vary around each."""
    squares = np.empty(length)
    for t in range(length):
        squares[t] = min(scores[t] ** 2, _ORDINARY**2)
    sums, counts = _window_sums(squares, known, length, _STRETCH, 1)
    own_sums, own_counts = _window_sums(squares, known, length, _STRETCH, 7)
    for t in range(length):
        scores[t] /= math.sqrt(max((sums[t] - own_sums[t]) / (counts[t] - own_counts[t] + 1), 1.0))


@kernel
def _window_sums(values: Floats, known: Floats, length: int, reach: int, step: int) -> tuple[Floats, Floats]:
    """The sum and the count of the known values at t − reach, t − reach + step … t + reach."""
    size = length + 2 * reach + step
    running, counted, sums, counts = np.zeros(size), np.zeros(size), np.empty(length), np.empty(length)
    ahead, counted_ahead = running[reach + step :], counted[reach + step :]
    for t in range(length):
        ahead[t], counted_ahead[t] = values[t] * known[t], known[t]
    for first in range(step):
        total = number = 0.0
        for t in range(first, size, step):
            total, number = total + running[t], number + counted[t]
            running[t], counted[t] = total, number
    ahead, counted_ahead = running[2 * reach + step :], counted[2 * reach + step :]
    for t in range(length):
        sums[t], counts[t] = ahead[t] - running[t], counted_ahead[t] - counted[t]
    return sums, counts


@kernel
def _inflation(scores: Floats, known: Floats, length: int, inflation: Floats) -> None:
    """inflation[n]: the variance of a sum of n days in a row over that of n independent ones, and at least 1."""
    number, slope, variance = 1.0, 1.0, 0.0
    for t in range(length):
        number += known[t]
    for span in range(1, len(inflation)):
        variance += slope
        inflation[span] = max(variance / span, 1.0)
        later, products = scores[span:], 0.0
        for t in range(length - span):
            products += scores[t] * later[t]
        slope += 2 * products / number
