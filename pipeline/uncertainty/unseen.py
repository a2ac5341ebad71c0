"""The risks that a node's past errors cannot show, as standard deviations in cash."""

from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Floats
from cashcast.models import level_variance, second_opinions
from cashcast.pipeline.calendar.user_factors import FAINT
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined
from cashcast.results import EFFECTS

_LASTING_EFFECTS = 0.25  # of an effect's variance reaches a total, since a rush and its lull partly cancel
_HOLIDAY = EFFECTS.index("holiday")
_KNOWN_TO_THE_USER = [EFFECTS.index("event"), EFFECTS.index("predictors")]


@dataclass(frozen=True)
class Unseen:
    """Each is (nodes, 2, horizon), downwards and upwards: for each period, and for the total up to it."""

    periods: Floats
    totals: Floats


def unseen_risks(chunk: Combined, means: Floats, noise: Floats, setup: Setup) -> Unseen:
    """`means` are on the scale of the cleaned values. An error in the level lasts, so its deviations add up."""
    periods = np.sqrt(chunk.level_variances + chunk.effect_variances[:, None]) * means[:, None]
    lasting = np.sqrt(chunk.level_variances + _LASTING_EFFECTS * chunk.effect_variances[:, None]) * means[:, None]
    if not setup.cadence.daily:
        return Unseen(periods, lasting.cumsum(axis=2))

    known_days = np.count_nonzero(~np.isnan(chunk.adjusted), axis=1)
    totals = lasting.cumsum(axis=2) ** 2 + _disagreement(chunk, means, setup)
    totals += level_variance.from_learning(noise, known_days)[:, None]
    held_back = _held_back(chunk, means, setup)
    early = level_variance.drawn_early(held_back) * (means > 0)
    periods[:, 1] = np.hypot(periods[:, 1], early)
    totals[:, 1] += np.maximum((early - held_back).cumsum(axis=1), 0) ** 2
    return Unseen(periods, np.sqrt(totals))


def _held_back(chunk: Combined, means: Floats, setup: Setup) -> Floats:
    """(nodes, horizon): how much more each day would pay if no holiday lowered it, or closed a day that is open."""
    timeline = setup.timeline
    ahead = replace(timeline, start=timeline.start + timeline.length, length=timeline.horizon)
    unusually_closed = (chunk.closed & ~np.roll(chunk.closed, setup.cadence.week, axis=1))[:, timeline.length :]
    shut_for_holiday = unusually_closed & setup.calendars.special_periods(chunk.nodes, setup.hierarchy, ahead)
    ordinary_day = np.nan_to_num(chunk.recent.level) - chunk.offsets[:, None]
    lowered = means / chunk.factors.future[:, _HOLIDAY].clip(FAINT, 1) - means
    return np.where(shut_for_holiday, np.maximum(ordinary_day, 0), lowered)


def _disagreement(chunk: Combined, means: Floats, setup: Setup) -> Floats:
    """The second opinions see the history since the latest shift, and are told of the user's events and predictors."""
    timeline = setup.timeline
    past, future = (
        slice(max(timeline.length - second_opinions.MEMORY, 0), timeline.length),
        slice(timeline.length, None),
    )
    since_shift = np.where(np.arange(past.start, past.stop) >= chunk.starts[:, None], 1, np.nan)
    offsets, is_open = chunk.offsets[:, None], ~chunk.closed[:, future]
    paid = np.where(chunk.closed[:, past], 0, chunk.values[:, past] - offsets) * since_shift
    given = setup.calendars.given_factors(chunk.nodes, setup.hierarchy, timeline, setup.summed)[:, future]
    told = chunk.factors.future[:, _KNOWN_TO_THE_USER].prod(axis=1) * (given > 0)

    levels = second_opinions.of_levels(chunk.adjusted[:, past] * since_shift, chunk.factors.total[:, future])
    plain = second_opinions.without_calendar(paid, timeline.horizon)
    return second_opinions.disagreement(
        (means - offsets) * is_open,
        [(opinion - offsets) * is_open for opinion in levels],
        [opinion * told[:, : opinion.shape[1]] for opinion in plain],
    )
