"""Quantiles of each period, and of each refill cycle's total, around the reconciled means."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.uncertainty import cycle_outlook, outlook, quantiles
from cashcast.pipeline.choose import Chosen
from cashcast.pipeline.chunk import take
from cashcast.pipeline.clean import State
from cashcast.pipeline.experience import Experience, groups
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trials import horizon_bands
from cashcast.results import NEED_QUANTILES, QUANTILES

# Past errors are measured with a calendar that was fitted to them, so the future's variance is this much larger.
_HINDSIGHT = {"D": 1.25, "W": 1.15, "M": 1.0}


@dataclass(frozen=True)
class Spread:
    """`periods` is (nodes, horizon, QUANTILES), `cycles` is (nodes, cycles, NEED_QUANTILES)."""

    periods: Floats
    cycles: Floats


def spread(chosen: Chosen, means: Floats, experience: Experience, plan: Plan) -> Spread:
    chunk, choice, cleaned = chosen.classified, chosen.choice, chosen.classified.trimmed.adjusted.cleaned
    varies = ~cleaned.closed[:, plan.timeline.length :] & (cleaned.states == State.LIVE)[:, None]
    lifted = np.maximum(means + cleaned.offsets[:, None], 0) * varies
    ahead = take(outlook(lifted[:, None], choice.recent, chunk.intermittent), np.s_[:, 0])
    bands = horizon_bands(means.shape[1])
    periods = np.zeros((*means.shape, len(QUANTILES)))
    cycles = np.zeros((len(means), len(plan.cycles), len(NEED_QUANTILES)))
    targets = [(take(ahead, np.s_[:, band]), periods[:, band], QUANTILES) for band in bands]
    targets += [
        (cycle_outlook(ahead, cycle), cycles[:, c : c + 1], NEED_QUANTILES) for c, cycle in enumerate(plan.cycles)
    ]

    for group, rows in groups(chunk, plan):
        for t, (forecast, result, levels) in enumerate(targets if rows.any() else ()):
            own, calibration = take(forecast, rows), experience.lessons[group].calibrations[t]
            variance = (
                _HINDSIGHT[plan.timeline.frequency.unit] * choice.variances[rows, t, None] * calibration.variance(own)
            )
            variance += choice.doubt[rows, None] * own.mean**2
            amounts = quantiles(own, variance, calibration.scores, np.array(list(levels.values())))
            result[rows] = _in_units(amounts, cleaned.units[rows, None, None])

    shift = means - lifted
    periods += shift[..., None]
    cycles += shift.cumsum(axis=1)[:, np.array(plan.cycles, dtype=np.int64) - 1, None]
    floor = np.where(cleaned.negative, -np.inf, 0)[:, None, None]
    return Spread(np.maximum(periods, floor), np.maximum(cycles, floor))


def _in_units(amounts: Floats, units: Floats) -> Floats:
    """A series that counts gets whole numbers, and at least one where there is any demand."""
    counts = np.maximum(np.round(amounts / np.where(units > 0, units, 1)), amounts > 0)
    return np.where(units > 0, counts * units, amounts)
