"""Daily values as a linear model should see them. Such a model would take one wild day or week for a new level."""

import numpy as np

from cashcast.arrays import Floats, Ints, kernel

_CLIP_SD = 2.0  # standard deviations: leaves nineteen normal errors in twenty alone
_DISCOUNT = 0.99  # of past squared errors, each day: a hundred days give a steady limit that still follows the seasons
_SETTLING = 14  # days after a start in which errors are those of finding the level: two of each weekday
_USUAL_GAIN = 0.05  # of the usual level and variance: a half-life of two weeks, so that a few odd days move them little
# A temporary change's first day, and its mean, must be this many daily standard deviations from the usual level. Normal
# noise does that on one day in eighty, and hardly ever in a mean of four.
_TEMPORARY_SD = 2.5
_TEMPORARY_DAYS = range(4, 22)  # from a long weekend to about three weeks; shorter are outliers, and longer are levels
_BACK_DAYS = 2  # in a row at the usual level end a temporary change; one alone could be noise
_NEARER = 0.5  # of the way from the usual level to the changed one: past this, a day is nearer to the changed one


def winsorised(values: Floats, errors: Floats, starts: Ints) -> Floats:
    """With lone wild days clipped, and temporary changes that have ended set to NaN.

    `values` are (series, days) and never negative. `errors` are their one-step errors.
    """
    result = _clipped(values, errors, starts)
    _drop_temporary_changes(values, _TEMPORARY_DAYS.start, _TEMPORARY_DAYS.stop, result)
    return result


@kernel
def _clipped(values: Floats, errors: Floats, starts: Ints) -> Floats:
    """The values with lone large one-step `errors` clipped, and scaled to keep their mean. Only the past is used.

    An error that follows one of the same sign, over half the limit, is left whole: that may be a new level.
    """
    result = values.copy()
    for i in range(len(values)):
        squares = weight = whole = kept = count = last = 0.0
        for t in range(values.shape[1]):
            if t == starts[i]:
                whole = kept = count = 0.0
            error = errors[i, t]
            if np.isnan(error):
                continue
            limit, count = _CLIP_SD * np.sqrt(squares / weight), count + 1
            if count > _SETTLING and abs(error) > limit and error * last < abs(error) * limit / 2:
                result[i, t] = max(values[i, t] - error + (limit if error > 0 else -limit), 0.0)
            squares, weight, last = _DISCOUNT * squares + error**2, _DISCOUNT * weight + 1, error
            whole, kept = whole + values[i, t], kept + result[i, t]
            if kept > 0:
                result[i, t] *= whole / kept
    return result


@kernel
def _drop_temporary_changes(values: Floats, shortest: int, too_long: int, result: Floats) -> None:
    """A temporary change starts far from the usual level, and lasts while the values stay nearer to its own."""
    length = values.shape[1]
    for i in range(len(values)):
        level = squares = count = 0.0
        for t in range(length):
            gap = values[i, t] - level
            if np.isnan(gap) or np.isnan(result[i, t]):
                continue
            if count > _SETTLING and gap**2 > _TEMPORARY_SD**2 * squares:
                total, days, back, end = gap, 1, 0, t
                for s in range(t + 1, min(t + too_long + _BACK_DAYS, length)):
                    if back < _BACK_DAYS and not np.isnan(values[i, s]):
                        if (values[i, s] - level) / (total / days) > _NEARER:
                            total, days, back, end = total + values[i, s] - level, days + 1, 0, s
                        else:
                            back += 1
                if back == _BACK_DAYS and days >= shortest and (total / days) ** 2 > _TEMPORARY_SD**2 * squares:
                    for s in range(t, end + 1):
                        result[i, s] = np.nan
                    continue
            count += 1
            gain = max(_USUAL_GAIN, 1 / count)
            level, squares = level + gain * gap, squares + gain * (gap**2 * (count > 1) - squares)
