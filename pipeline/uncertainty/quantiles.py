"""Quantiles of each period, and of each refill cycle's total, around the reconciled means."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.uncertainty import cycle_moments, predictive_moments, quantiles
from cashcast.pipeline.nodewise import take
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined
from cashcast.pipeline.selection.cross_validation import horizon_bands
from cashcast.pipeline.selection.pooling import Pooled, groups
from cashcast.results import NEED_QUANTILES, QUANTILES

# Past errors are measured with a calendar that was fitted to them, so the future's variance is this much larger.
_HINDSIGHT = {"D": 1.25, "W": 1.15, "M": 1.0}


@dataclass(frozen=True)
class Quantiles:
    """`periods` is (nodes, horizon, QUANTILES), `cycles` is (nodes, cycles, NEED_QUANTILES)."""

    periods: Floats
    cycles: Floats


def predictive_quantiles(chunk: Combined, means: Floats, pooled: Pooled, setup: Setup) -> Quantiles:
    varies = ~chunk.closed[:, setup.timeline.length :] & (chunk.states == State.LIVE)[:, None]
    lifted = np.maximum(means + chunk.offsets[:, None], 0) * varies
    ahead = take(predictive_moments(lifted[:, None], chunk.recent, chunk.intermittent), np.s_[:, 0])
    bands = horizon_bands(means.shape[1])
    periods = np.zeros((*means.shape, len(QUANTILES)))
    cycles = np.zeros((len(means), len(setup.cycles), len(NEED_QUANTILES)))
    targets = [(take(ahead, np.s_[:, band]), periods[:, band], QUANTILES) for band in bands]
    targets += [
        (cycle_moments(ahead, cycle), cycles[:, c : c + 1], NEED_QUANTILES) for c, cycle in enumerate(setup.cycles)
    ]

    for group, rows in groups(chunk, setup):
        for t, (forecast, result, levels) in enumerate(targets if rows.any() else ()):
            own, calibration = take(forecast, rows), pooled[group].calibrations[t]
            variance = (
                _HINDSIGHT[setup.timeline.frequency.unit] * chunk.variances[rows, t, None] * calibration.variance(own)
            )
            variance += chunk.level_variances[rows, None] * own.mean**2
            amounts = quantiles(own, variance, calibration.scores, np.array(list(levels.values())))
            result[rows] = _in_units(amounts, chunk.units[rows, None, None])

    shift = means - lifted
    periods += shift[..., None]
    cycles += shift.cumsum(axis=1)[:, np.array(setup.cycles, dtype=np.int64) - 1, None]
    floor = np.where(chunk.negative, -np.inf, 0)[:, None, None]
    return Quantiles(np.maximum(periods, floor), np.maximum(cycles, floor))


def _in_units(amounts: Floats, units: Floats) -> Floats:
    """A series that counts gets whole numbers, and at least one where there is any demand."""
    counts = np.maximum(np.round(amounts / np.where(units > 0, units, 1)), amounts > 0)
    return np.where(units > 0, counts * units, amounts)
