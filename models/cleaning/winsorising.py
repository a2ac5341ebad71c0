"""Daily values as a linear model should see them. Such a model would take one wild day or week for a new level."""

import numpy as np

from cashcast.arrays import Floats, Ints, kernel

_TAME_SD = 2.0  # leaves nineteen normal errors in twenty alone
_TAME_MEMORY = 0.99  # of the errors' mean square, a period
_SETTLING = 14  # periods after a start in which errors are those of finding the level
_USUAL_GAIN = 0.05  # of the level and spread that a spell is measured against
_SPELL_SD = 2.5  # of single days, which a spell's mean must exceed too
_SPELL_DAYS = range(4, 22)  # shorter ones are clipped; longer ones are levels
_BACK_DAYS = 2  # in a row, that show a spell has ended


def winsorised(values: Floats, errors: Floats, starts: Ints) -> Floats:
    """With lone wild days clipped, and spells that have ended set to NaN. `errors` are one-step errors."""
    result = _tamed(values, errors, starts)
    _drop_spells(values, _SPELL_DAYS.start, _SPELL_DAYS.stop, result)
    return result


@kernel
def _tamed(values: Floats, errors: Floats, starts: Ints) -> Floats:
    """The values with lone large one-step `errors` clipped, and scaled to keep their mean. Only the past is used.

    An error that follows a large one of the same sign is left whole: that may be a new level.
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
            limit, count = _TAME_SD * np.sqrt(squares / weight), count + 1
            if count > _SETTLING and abs(error) > limit and error * last < abs(error) * limit / 2:
                result[i, t] = max(values[i, t] - error + (limit if error > 0 else -limit), 0.0)
            squares, weight, last = _TAME_MEMORY * squares + error**2, _TAME_MEMORY * weight + 1, error
            whole, kept = whole + values[i, t], kept + result[i, t]
            if kept > 0:
                result[i, t] *= whole / kept
    return result


@kernel
def _drop_spells(values: Floats, shortest: int, too_long: int, result: Floats) -> None:
    """A spell starts far from the usual level, and lasts while the values stay nearer to its own."""
    length = values.shape[1]
    for i in range(len(values)):
        level = squares = count = 0.0
        for t in range(length):
            gap = values[i, t] - level
            if np.isnan(gap) or np.isnan(result[i, t]):
                continue
            if count > _SETTLING and gap**2 > _SPELL_SD**2 * squares:
                total, days, back, end = gap, 1, 0, t
                for s in range(t + 1, min(t + too_long + _BACK_DAYS, length)):
                    if back < _BACK_DAYS and not np.isnan(values[i, s]):
                        if (values[i, s] - level) / (total / days) > 0.5:
                            total, days, back, end = total + values[i, s] - level, days + 1, 0, s
                        else:
                            back += 1
                if back == _BACK_DAYS and days >= shortest and (total / days) ** 2 > _SPELL_SD**2 * squares:
                    for s in range(t, end + 1):
                        result[i, s] = np.nan
                    continue
            count += 1
            gain = max(_USUAL_GAIN, 1 / count)
            level, squares = level + gain * gap, squares + gain * (gap**2 * (count > 1) - squares)
