"""Many steps ahead: follow several matches at once, and trust them as far as they agree."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats, Ints, kernel
from cashcast.errors import InputError
from cashcast.limits import MAX_HORIZON
from cashcast.models.candidate import Candidate, Family
from cashcast.models.inputs import one_series

_SIZES = (1, 2, 3, 5, 8)  # The paper's patterns have 2 to 5 steps. The longest here spans a week.
_MATCHES = 6  # This many are followed for each size, which is enough to tell agreement from luck.
_FEWEST_VALUES = 24  # This leaves the longest pattern 15 places in which to find its six matches.
_MOST_BETA = 1.5  # A ratio of small steps can explode, so β is kept between this and its inverse. It is a judgement.
_END, _WEIGHT, _BETA = range(3)  # These are the columns of a table of matches.
# The share of the gap between the present and a match that is kept each period. It halves in two periods and is under a
# tenth after a week: the last value guides only the first few forecasts.
_ANCHOR_FADE = 0.7
# Added to the variance among a size's matches, so that no size takes all the weight by luck: agreement closer than a
# tenth of the series' standard deviation earns little more.
_LEAST_VARIANCE = 0.01
_TIE = 1e-9  # in standard deviations; smaller differences are rounding, which must not choose a match
_NEAR_ZERO = 1e-4  # in standard deviations; added to divisors, and far above rounding


def forecast(y: ArrayLike, horizon: int) -> Floats:
    """The next `horizon` values of one series. They stay within the range of its past."""
    series = one_series(y)
    if not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"The horizon is {horizon}. Give one from 1 to {MAX_HORIZON}.")
    if np.count_nonzero(~np.isnan(series)) < _FEWEST_VALUES:
        raise InputError(f"There is too little past to match. Give at least {_FEWEST_VALUES} known values.")
    return _forecast(series[None], np.array([[0, 0, len(series)]]), int(horizon)).ravel()


@kernel
def _forecast(values: Floats, windows: Ints, horizon: int) -> Floats:
    result = np.empty((len(windows), horizon))
    for fit in range(len(windows)):
        series = values[windows[fit, 0]][windows[fit, _WEIGHT] : windows[fit, 2]]
        known, now, mean, deviation, least, most = _summary(series)
        path = np.zeros(len(series) + horizon)  # It counts standard deviations from the mean. An unknown value is 0.
        if known >= _FEWEST_VALUES and deviation > _TIE * abs(mean):
            scale = 1 / deviation
            for index in range(now + 1):
                path[index] = 0.0 if math.isnan(series[index]) else (series[index] - mean) * scale
            _extend(path, now, _matches(path, series, now))
        for step in range(horizon):
            value = min(max(mean + deviation * path[len(series) + step], least), most)
            result[fit, step] = value if known >= _FEWEST_VALUES else math.nan
    return result


@kernel
def _summary(series: Floats) -> tuple[int, int, float, float, float, float]:
    """The known values' count, last position, mean, standard deviation, least and most."""
    known = now = 0
    total, squares, least, most = 0.0, 0.0, math.inf, -math.inf
    for index in range(len(series)):
        if not math.isnan(series[index]):
            known, now, total = known + 1, index, total + series[index]
            least, most = min(least, series[index]), max(most, series[index])
    mean = total / known
    for index in range(len(series)):
        squares += 0.0 if math.isnan(series[index]) else (series[index] - mean) ** 2
    return known, now, mean, math.sqrt(squares / known), least, most


@kernel
def _matches(path: Floats, series: Floats, now: int) -> Floats:
    """(sizes, matches, 3): the end, weight and β of the closest matches, by level and steps. Ties go to the latest."""
    first = _SIZES[-1]
    offsets, found = np.empty(now - first), np.empty((len(_SIZES), _MATCHES, 3))
    for index in range(len(offsets)):
        offsets[index] = abs(path[first + index] - path[now])
    lag, places = 0, np.empty(len(offsets), np.int64)
    for size in range(len(_SIZES)):
        while lag < _SIZES[size]:  # A longer pattern adds its further steps to the offsets of the shorter one.
            if not math.isnan(series[now - lag] + series[now - lag - 1]):
                step = path[now - lag] - path[now - lag - 1]
                later, earlier = path[first - lag :], path[first - lag - 1 :]
                for index in range(len(offsets)):
                    offsets[index] += abs(later[index] - earlier[index] - step)
            lag += 1
        _closest(offsets, places, found[size])
        for match in found[size]:
            match[_END] += first
            present = past = _NEAR_ZERO
            for back in range(lag):
                present += abs(path[now - back] - path[now - back - 1])
                past += abs(path[int(match[_END]) - back] - path[int(match[_END]) - back - 1])
            match[_BETA] = min(max(present / past, 1 / _MOST_BETA), _MOST_BETA)
    return found


@kernel
def _closest(offsets: Floats, places: Ints, found: Floats) -> None:
    """Fill `found` with the least offsets and their positions, then turn the offsets into weights ∝ 1 / offset²."""
    for rank in range(_MATCHES):
        found[rank, _WEIGHT] = math.inf
    count = _shortlist(offsets, places)
    for listed in range(count - 1, -1, -1):
        index, rank = places[listed], _MATCHES
        while rank and offsets[index] < found[rank - 1, _WEIGHT] - _TIE:
            rank -= 1
            if rank + 1 < _MATCHES:
                found[rank + 1, _END], found[rank + 1, _WEIGHT] = found[rank, _END], found[rank, _WEIGHT]
            found[rank, _END], found[rank, _WEIGHT] = index, offsets[index]
    total = 0.0
    for rank in range(_MATCHES):
        found[rank, _WEIGHT] = 1 / (found[rank, _WEIGHT] + _NEAR_ZERO) ** 2
        total += found[rank, _WEIGHT]
    for rank in range(_MATCHES):
        found[rank, _WEIGHT] /= total


@kernel
def _shortlist(offsets: Floats, places: Ints) -> int:
    """List in `places` a few positions that hold the least offsets, and give their number.

    The offsets are cut into as many stretches as there are matches. None above every stretch's least can be a match.
    """
    length, bound = len(offsets) // _MATCHES, 0
    ordered = offsets.view(np.int64)  # The bits of positive floats sort as integers do, and integers compare faster.
    for stretch in range(_MATCHES):
        own = ordered[stretch * length :]
        least = own[0]
        for index in range(length):
            least = min(least, own[index])
        bound = max(bound, least)
    limit, count = np.int64(bound).view(np.float64) + _TIE, 0
    for index in range(len(offsets)):
        places[np.uint64(count)] = index
        count += offsets[index] <= limit
    return count


@kernel
def _extend(path: Floats, now: int, matches: Floats) -> None:
    """Fill `path` after `now`. A match that runs out of past goes on into the forecast.

    Each match says `now + β · (its change since its end)`, fading to its own later values. Each size's matches are
    averaged, and shrunk to the mean by their disagreement. The sizes are then weighted by agreement.
    """
    anchor = 1.0
    for ahead in range(1, len(path) - now):
        total = total_agreement = 0.0
        for size in range(len(_SIZES)):
            mean = plain = squares = 0.0
            for match in matches[size]:
                end = int(match[_END])
                later = path[end + ahead]
                value = later + anchor * (path[now] + match[_BETA] * (later - path[end]) - later)
                mean += match[_WEIGHT] * value
                plain, squares = plain + value, squares + value * value
            variance = max(squares - plain * plain / _MATCHES, 0.0) / (_MATCHES - 1)
            agreement = 1 / (variance + _LEAST_VARIANCE)
            total += agreement * max(1 - variance, 0.0) * mean
            total_agreement += agreement
        path[now + ahead] = total / total_agreement
        anchor *= _ANCHOR_FADE


FAMILY = Family("pattern", (Candidate("pattern", "matches with its own past patterns", _forecast),))
