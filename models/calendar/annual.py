"""The smooth annual pattern of daily and weekly series.

A level that wanders looks much like a season. So the harmonics are fitted to the surprises of a smoothed
level, after the same filter: generalised least squares for a level that is a random walk. Large surprises
are clipped, so that a level shift or a lockdown does not come back next year as a season.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints, kernel
from cashcast.models.calendar.level import Baseline, sum_by_slot
from cashcast.models.calendar.scales import scales_of
from cashcast.models.calendar.shrinkage import Evidence, Prior
from cashcast.timeline import Timeline

_HARMONICS = 12  # the shortest wave is a month long
_BANDS = (2, 6)  # harmonics up to each share a variance: seasons, school terms, and shorter waves
_SD = 0.03  # of the first harmonic, and a k-th of it for the k-th: small, so that a season must be shown
_GROWTH_SD = 0.3  # a year: wide, so that steady growth is never left for the waves to mimic
_GAIN = 0.12  # of the level, a week: about two months' memory, between a wander and a season
_MEAN_SHARE = 0.2  # of the scale of a surprise, so that the weeks in which the level is near zero are not magnified
_CLIP_ROUNDS = 4  # the limit comes from the clipped spread, and settles in a few
_CLIP = 2.5  # standard deviations: one normal week in eighty is clipped, and any step is
_SEEN_ONCE = 0.4  # weight of a year that neither another year nor a fleet confirms: much of it is the level's wandering
_LEAST_WEEKS = 45  # with less than about a year, no week of the year has been seen to compare with


@dataclass(frozen=True)
class Annual:
    """`waves` is (harmonics, history + future). `weeks` numbers the weeks of history, which are the prior's slots."""

    waves: Floats
    weeks: Ints
    prior: Prior
    has_shapes: bool


def annual_waves(timeline: Timeline, shapes: Sequence[Floats] = ()) -> Annual:
    """`shapes` are log patterns found in a fleet, each of about the size that a series may add or take away."""
    angles = 2 * np.pi * timeline.days / 365.2425
    orders = np.repeat(np.arange(1, _HARMONICS + 1), 2)
    waves = np.array([wave(k * angles) / k for k in range(1, _HARMONICS + 1) for wave in (np.cos, np.sin)])
    blocks = np.searchsorted(_BANDS, orders) + 1
    variances = np.array([0.0, *[_SD**2] * (len(_BANDS) + 1)])
    for shape in shapes:
        waves, blocks = np.vstack([waves, shape]), np.append(blocks, len(variances))
        variances = np.append(variances, 1.0)
    week = scales_of(timeline).week
    lacking = -timeline.length % week  # only the first week may be short
    weeks = (np.arange(timeline.length) + lacking) // week
    weekly = np.array([np.bincount(weeks, wave[: timeline.length]) for wave in waves]) / np.bincount(weeks)
    # Steady growth is fitted beside the waves, lest they mimic it, but it is left to the level models.
    weekly = np.vstack([weekly, np.arange(weekly.shape[1]) / 52])
    waves, blocks = np.vstack([waves, np.zeros(len(angles))]), np.append(blocks, len(variances))
    variances = np.append(variances, _GROWTH_SD**2)
    basis = _surprises(weekly, np.ones(weekly.shape), np.full(len(weekly), np.inf), _GAIN)
    return Annual(
        waves, weeks[None], Prior(basis, blocks, np.zeros(weekly.shape[1], np.int64), variances), bool(shapes)
    )


def annual_evidence(values: Floats, factors: Floats, base: Baseline, annual: Annual) -> Evidence:
    """The readings are each week's surprise. A week counts if at least half of its usual days are known."""
    count = len(annual.prior.slot_blocks)
    known = (~np.isnan(values)).astype(float)
    ones = np.ones(values.shape)
    seen, exposure = sum_by_slot(values, factors, ones, known, annual.weeks, count)
    around, periods = sum_by_slot(base.level, np.ones(factors.shape), ones, known, annual.weeks, count)
    usable = (exposure > 0) & (around > 0) & (periods >= periods.max(axis=1, keepdims=True) / 2)
    weeks = np.maximum(usable.sum(axis=1), 1)
    level = np.divide(around, periods, out=np.zeros(around.shape), where=usable)
    mean = (level.sum(axis=1) / weeks)[:, None]
    weekly = np.divide(seen, exposure, out=np.zeros(seen.shape), where=usable)
    scale = np.where(usable, (1 - _MEAN_SHARE) * level + _MEAN_SHARE * mean, 0.0)
    limit = np.full(len(values), np.inf)
    for _ in range(_CLIP_ROUNDS):
        surprises = _surprises(weekly, scale, limit, _GAIN)
        spread = np.sqrt((surprises**2).sum(axis=1) / weeks) + 1e-4
        limit = _CLIP * spread
    usable &= (weeks >= _LEAST_WEEKS)[:, None]
    confirmed = np.ones(len(weeks)) if annual.has_shapes else np.clip(weeks / 52 - 1, _SEEN_ONCE, 1)
    return Evidence(surprises, usable * (confirmed / spread**2)[:, None])


@kernel
def _surprises(values: Floats, scale: Floats, limit: Floats, gain: float) -> Floats:
    """(value − exponentially weighted mean of earlier ones) / scale, clipped; 0 where the scale is 0.

    The level takes in full whatever is clipped, so that a step is one surprise and not a run of them.
    """
    surprises = np.zeros(values.shape)
    for i in range(len(values)):
        level = count = 0.0
        for t in range(values.shape[1]):
            if scale[i, t] > 0:
                count += 1
                if count > 1:
                    surprises[i, t] = min(max((values[i, t] - level) / scale[i, t], -limit[i]), limit[i])
                level = values[i, t] - (1 - max(gain, 1 / count)) * surprises[i, t] * scale[i, t]
    return surprises
