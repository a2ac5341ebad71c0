"""Which of a series' segments are lasting levels, and which step between them is worth a trim."""

import math

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel

_LEAST_CHANGE = 0.1  # A step under this share of the larger level is not worth the history that a trim costs.
_SIGNIFICANT = 2.0  # A change or a slope must be this many standard errors, which is the usual test at 5%.
# A step whose likely dates span more than this share of the level before it is a gradual change, with no one date to
# trim at. The share is a judgement.
_WIDEST_RANGE = 0.2
# A level that is undone within this many shortest segments was temporary. By default that is a summer holiday.
_LONGEST_TEMPORARY = 3
# The share of the change that must remain in the new level's last third, or it was a dip that has healed. It is a
# little under half, so that noise alone seldom rejects a change that holds.
_LEAST_REMAINING = 0.4
# A step is judged on this many shortest segments to each side, by default half a year. Further values show drift.
_SPAN = 13
_TIE = 1e-9  # relative differences below this are rounding


@kernel
def lasting(values: Floats, edges: Ints, shortest: int) -> Bools:
    """False in segments that are too short to be a level, or that soon give way to the level before them."""
    kept = np.ones(len(values), dtype=np.bool_)
    span = _SPAN * shortest
    for segment in range(len(edges) - 1):
        start, stop = edges[segment], edges[segment + 1]
        temporary = stop - start < shortest
        if not temporary and 0 < segment < len(edges) - 2 and stop - start < _LONGEST_TEMPORARY * shortest:
            before = _mean(values[max(edges[segment - 1], start - span) : start])
            after = _mean(values[stop : min(edges[segment + 2], stop + span)])
            temporary = abs(after - before) < abs(after - _mean(values[start:stop])) * (0.5 - _TIE)
        kept[start:stop] = not temporary
    return kept


@kernel
def latest_step(values: Floats, edges: Ints, widths: Ints, shortest: int) -> tuple[int, float]:
    """The last edge that is well dated and leads to another level that holds, and the ratio; 0 if there is none."""
    span = _SPAN * shortest
    for edge in range(len(edges) - 2, 0, -1):
        cut = edges[edge]
        old, new = values[max(edges[edge - 1], cut - span) : cut], values[cut : min(edges[edge + 1], cut + span)]
        dated = widths[edge] <= max(_WIDEST_RANGE * (cut - edges[edge - 1]), 1.0)
        margin = 3 * shortest // 4  # By default this is ten days, which hold a holiday week and both its weekends.
        if dated and min(len(old), len(new)) >= shortest and _differ(old, new, margin):
            before, after = _mean(old), _mean(new)
            lately = _mean(new[-max(len(new) // 3, shortest) :])
            if (lately - before) / (after - before) > _LEAST_REMAINING + _TIE:
                return cut, after / before if abs(before) > _TIE * abs(after) else math.nan
    return 0, math.nan


@kernel
def _differ(old: Floats, new: Floats, margin: int) -> bool:
    """Whether the two levels differ by more than a shared trend explains.

    Each side first loses the `margin` values in a row that most favour a change, since a holiday could fill those.
    Each level has its own variance, as sparse counts need.
    """
    before, old_variance, old_slope, old_weight = _straight_line(old)
    after, new_variance, new_slope, new_weight = _straight_line(new)
    sign, weight = math.copysign(1.0, after - before), old_weight + new_weight
    change = _least_mean(new, sign, margin) + _least_mean(old, -sign, margin)
    slope = sign * (old_slope * old_weight + new_slope * new_weight) / weight
    if slope > _SIGNIFICANT * math.sqrt(old_variance * old_weight + new_variance * new_weight) / weight:
        change -= slope * ((len(old) + len(new)) / 2 + margin)
    error = math.sqrt(old_variance / (len(old) - margin) + new_variance / (len(new) - margin))
    return change > (1 + _TIE) * max(_LEAST_CHANGE * max(abs(before), abs(after)), _SIGNIFICANT * error)


@kernel
def _least_mean(values: Floats, sign: float, margin: int) -> float:
    """The mean of `sign · values` without their largest run of `margin`."""
    total, run, largest = 0.0, 0.0, -math.inf
    for index in range(len(values)):
        total += sign * values[index]
        run += sign * (values[index] - (values[index - margin] if index >= margin else 0.0))
        largest = max(largest, run) if index + 1 >= margin else largest
    return (total - largest) / (len(values) - margin)


@kernel
def _straight_line(values: Floats) -> tuple[float, float, float, float]:
    """The mean, the variance, the least-squares slope, and the slope's weight Σ (t − t̄)²."""
    mean = _mean(values)
    squares = cross = weight = 0.0
    for index in range(len(values)):
        time = index - (len(values) - 1) / 2
        squares += (values[index] - mean) ** 2
        cross += time * (values[index] - mean)
        weight += time * time
    return mean, squares / (len(values) - 1), cross / weight, weight


@kernel
def _mean(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)
