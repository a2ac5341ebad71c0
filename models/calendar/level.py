"""The smooth level that effects are measured against, and how much each period's value says about them."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.calendar.scales import scales_of
from cashcast.models.shifts import likelihood
from cashcast.timeline import Timeline

_LEAST_NOISE = 1e-6  # keeps precisions finite for a series with no noise
_PRIOR_NOISE = 0.1  # a typical squared relative error, worth one period, for series too short to show their own
_LARGEST_STEP = 1e4  # beyond any change of unit; a step from next to nothing has no ratio worth the name
_SHORTEST_STEP = 6  # periods that a new level must have lasted, and two weeks at least
_SCREENED = 200  # days; fewer make too few weeks to show their noise
_LOW_FACTOR = 0.2  # noise does not vanish with the factor
_HIGH_FACTOR = 3.0  # nor does its share fall without end: a payday of 20 days' demand does not tell as much as they do


@dataclass(frozen=True)
class Baseline:
    """Values as a quasi-Poisson model sees them: variance = noise × level × factor / weight.

    The weight is 2 / (level + the series' mean level), so a time of very low demand counts for little.
    `level` and `weights` are (series, history); the weight of an unknown value is 0. `noise` is (series,).
    """

    level: Floats
    weights: Floats
    noise: Floats


def baseline(values: Floats, factors: Floats, half_life: float) -> Baseline:
    level, weights, noise = np.empty(values.shape), np.empty(values.shape), np.empty(len(values))
    _smooth(values, factors, 0.5 ** (1 / half_life), level, weights, noise)
    return Baseline(level, weights, noise)


def shift_scale(values: Floats, factors: Floats, timeline: Timeline) -> Floats:
    """What scales the values before their latest step to the level after it. No smooth level follows a step.

    In a long history the step must show in the weekly means too. They are tested at a seventh of the cost, and on real
    fleets the cash need is a little better for it. The price is that some faint steps pass for part of a season.
    """
    week = scales_of(timeline).week
    adjusted, tested = values / factors[:, : timeline.length], np.ones(len(values), bool)
    if week > 1 and timeline.length > _SCREENED:
        weeks = adjusted[:, timeline.length % week :].reshape(len(values), -1, week)
        known = (~np.isnan(weeks)).sum(axis=2)
        weekly = np.nansum(weeks, axis=2) / np.where(known > 0, known, np.nan)
        tested = likelihood.latest_shifts(weekly, 2, 1)[0] >= 0
    steps, ratios = np.full(len(values), -1), np.full(len(values), np.nan)
    steps[tested], ratios[tested] = likelihood.latest_shifts(adjusted[tested], max(2 * week, _SHORTEST_STEP), week)
    scale = np.nan_to_num(ratios, nan=1).clip(1 / _LARGEST_STEP, _LARGEST_STEP)[:, None]
    return np.where(np.arange(timeline.length) < steps[:, None], scale, 1.0)


@kernel
def _smooth(values: Floats, factors: Floats, decay: float, level: Floats, weights: Floats, noise: Floats) -> None:
    """level[t] = Σ decay^|t−s| · share[s] · value[s] / Σ decay^|t−s| · share[s] · factor[s], over known s.

    The share is 1, except that it is less on a peak day of a series that has demand on most days.
    The last three arguments are filled.
    """
    length = values.shape[1]
    shares, above, below = np.empty(length), np.empty(length), np.empty(length)
    sums, exposure = np.empty(length), np.empty(length)
    for i in range(len(values)):
        own, factor = values[i], factors[i]
        total = count = zeros = errors = 0.0
        for t in range(length):
            total += 0.0 if np.isnan(own[t]) else own[t]
            count += 0.0 if np.isnan(own[t]) else 1.0
            zeros += 1.0 if own[t] == 0 else 0.0
        highest, mean = _HIGH_FACTOR if 2 * zeros < count else np.inf, total / count
        for t in range(length):
            shares[t] = 0.0 if np.isnan(own[t]) else highest / factor[t] if factor[t] > highest else 1.0
            above[t], below[t] = shares[t] * (0.0 if np.isnan(own[t]) else own[t]), shares[t] * factor[t]
        two_sided_sums(above, below, decay, sums, exposure)
        for t in range(length):
            smooth = sums[t] / exposure[t] if exposure[t] > 0 else 0.0
            counts = shares[t] > 0 and smooth > 0
            weight = 2 * shares[t] / (smooth + mean) if counts else 0.0
            error = weight * (own[t] - smooth * factor[t]) ** 2 / (smooth * max(factor[t], _LOW_FACTOR))
            level[i, t], weights[i, t], errors = smooth, weight, errors + (error if counts else 0.0)
        sparse = zeros / max(count - zeros, 1.0)  # however well they are fitted, few demands are little evidence
        noise[i] = max((errors + _PRIOR_NOISE) / max(count - 1, 1.0), sparse) + _LEAST_NOISE


@kernel
def two_sided_sums(first: Floats, second: Floats, decay: float, first_sums: Floats, second_sums: Floats) -> None:
    """sums[t] = Σ decay^|t−s| · x[s], for two arrays at once, which the processor can work on side by side."""
    a = b = 0.0
    for t in range(len(first)):
        a, b = a * decay + first[t], b * decay + second[t]
        first_sums[t], second_sums[t] = a, b
    a = b = 0.0
    for t in range(len(first) - 1, -1, -1):
        first_sums[t] += a * decay
        second_sums[t] += b * decay
        a, b = a * decay + first[t], b * decay + second[t]


@kernel
def sum_by_slot(
    values: Floats, factors: Floats, level: Floats, weights: Floats, slots: Ints, count: int
) -> tuple[Floats, Floats]:
    """Weighted sums of the values, and of level × factor, in each slot: both (series, count)."""
    seen, expected = np.zeros((len(values), count)), np.zeros((len(values), count))
    for i in range(len(values)):
        row = i if len(slots) > 1 else 0
        for t in range(values.shape[1]):
            if slots[row, t] >= 0 and weights[i, t] > 0:
                seen[i, slots[row, t]] += weights[i, t] * values[i, t]
                expected[i, slots[row, t]] += weights[i, t] * level[i, t] * factors[i, t]
    return seen, expected


@kernel
def scale_by_slot(factors: Floats, slots: Ints, multipliers: Floats) -> None:
    """factors[i, t] *= multipliers[i, slot of t], in place."""
    for i in range(len(factors)):
        row = i if len(slots) > 1 else 0
        for t in range(factors.shape[1]):
            if slots[row, t] >= 0:
                factors[i, t] *= multipliers[i, slots[row, t]]
