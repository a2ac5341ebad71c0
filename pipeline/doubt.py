"""Reasons to doubt a node's present level that its past errors cannot show."""

import numpy as np

from cashcast.arrays import Floats
from cashcast.pipeline.clean import LEAST_TO_FIT
from cashcast.pipeline.intermittency import Classified
from cashcast.pipeline.plan import Plan

_ONE_VALUE, _ONE_DEMAND = 0.15, 1.0  # relative variance of a level seen once, in a continuous and a sparse series
_LATEST = 5  # periods
_REVERSAL = 0.1  # chance that a shift which has just happened is undone
_REVERSAL_HALF_LIFE = 0.2  # years


def level_doubt(chunk: Classified, next_value: Floats, noise: Floats, plan: Plan) -> Floats:
    """Variance of each level, relative to its square."""
    values = chunk.trimmed.adjusted.values
    demands = np.maximum((values > 0).sum(axis=1), 1)
    settling = np.exp(-demands / LEAST_TO_FIT[plan.timeline.frequency.unit])
    thin = np.where(chunk.intermittent, _ONE_DEMAND, _ONE_VALUE * settling) / demands
    doubt: Floats = thin + ~chunk.intermittent * (_unfollowed(values, next_value, noise) + _reversal(chunk, plan))
    return doubt


def _unfollowed(values: Floats, next_value: Floats, noise: Floats) -> Floats:
    """The last few values, and the very last too, lie further from the forecast than noise explains: a shift, maybe."""
    gaps = values[:, -_LATEST:] - next_value[:, None]
    count = np.maximum((~np.isnan(gaps)).sum(axis=1), 1)
    gap, last = np.nansum(gaps, axis=1) / count, np.nansum(gaps[:, -2:], axis=1)
    surprise = np.maximum(np.minimum(gap**2, gap * last) - noise / count, 0)
    relative: Floats = np.divide(surprise, next_value**2, out=np.zeros(len(gaps)), where=next_value > 0)
    return np.minimum(relative, 1)


def _reversal(chunk: Classified, plan: Plan) -> Floats:
    """A young shift may turn out to be a spell."""
    trimmed, timeline = chunk.trimmed, plan.timeline
    years = (timeline.length - trimmed.shifts) / timeline.frequency.per_year
    way_back = 1 / np.nan_to_num(trimmed.ratios, nan=1).clip(0.5, None) - 1
    risk: Floats = _REVERSAL * 0.5 ** (years / _REVERSAL_HALF_LIFE) * way_back**2
    return risk * ~trimmed.adjusted.cleaned.signed
