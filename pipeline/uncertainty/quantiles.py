"""Quantiles of each period, and of each refill cycle's total, around the reconciled means."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats
from cashcast.models import level_variance
from cashcast.models.uncertainty import cycle_moments, predictive_moments, two_piece_quantiles
from cashcast.pipeline.nodewise import take
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined
from cashcast.pipeline.selection.cross_validation import horizon_bands
from cashcast.pipeline.selection.pooling import Pooled, groups
from cashcast.results import EFFECTS, NEED_QUANTILES, QUANTILES

# Past errors are measured with a calendar that was fitted to them, so the future's variance is this much larger.
_HINDSIGHT = {"D": 1.25, "W": 1.15, "M": 1.0}
_CYCLE_HINDSIGHT = _HINDSIGHT | {"D": 1.55}  # slow effects take most from totals; this gives real fleets their 95%
# The shocks that a daily parent's series share are too rare for its past origins to show: this much of them is missed.
_UNSEEN_SHOCKS = {"D": 1.0, "W": 0.0, "M": 0.0}
_PEAKS = [EFFECTS.index(kind) for kind in ("payday", "annual", "event")]


@dataclass(frozen=True)
class Quantiles:
    """`periods` is (nodes, horizon, QUANTILES), `cycles` is (nodes, cycles, NEED_QUANTILES)."""

    periods: Floats
    cycles: Floats


def predictive_quantiles(chunk: Combined, means: Floats, pooled: Pooled, setup: Setup) -> Quantiles:
    varies = ~chunk.closed[:, setup.timeline.length :] & (chunk.states == State.LIVE)[:, None]
    lifted = np.maximum(means + chunk.offsets[:, None], 0) * varies
    peaks = chunk.factors.future[:, None, _PEAKS].prod(axis=2) if setup.timeline.frequency.unit == "D" else 1.0
    ahead = take(predictive_moments(lifted[:, None], chunk.recent, chunk.intermittent, peaks), np.s_[:, 0])
    bands = horizon_bands(means.shape[1])
    periods = np.zeros((*means.shape, len(QUANTILES)))
    cycles = np.zeros((len(means), len(setup.cycles), len(NEED_QUANTILES)))
    unit = setup.timeline.frequency.unit
    holidays, seasons = _calendar_variances(chunk, setup)
    period_sd = np.sqrt(chunk.level_variances + holidays) * lifted[:, None]
    cycle_sd = (np.sqrt(chunk.level_variances + holidays + seasons) * lifted[:, None]).cumsum(axis=2)
    targets = [
        (take(ahead, np.s_[:, band]), _HINDSIGHT, period_sd[..., band], periods[:, band], QUANTILES) for band in bands
    ]
    targets += [
        (
            cycle_moments(ahead, cycle),
            _CYCLE_HINDSIGHT,
            cycle_sd[..., [cycle - 1]],
            cycles[:, c : c + 1],
            NEED_QUANTILES,
        )
        for c, cycle in enumerate(setup.cycles)
    ]
    own_variances = chunk.variances * (1 + _UNSEEN_SHOCKS[unit] * chunk.shared[:, None])

    for group, rows in groups(chunk, setup):
        for t, (forecast, hindsight, further_sd, result, levels) in enumerate(targets if rows.any() else ()):
            own, calibration = take(forecast, rows), pooled[group].calibrations[t]
            variance = hindsight[unit] * own_variances[rows, t, None] * calibration.variance(own)
            down, up = (variance + further_sd[rows, side] ** 2 for side in (0, 1))
            amounts = two_piece_quantiles(own, down, up, calibration.scores, np.array(list(levels.values())))
            result[rows] = _in_units(amounts, chunk.units[rows, None, None])

    shift = means - lifted
    periods += shift[..., None]
    cycles += shift.cumsum(axis=1)[:, np.array(setup.cycles, dtype=np.int64) - 1, None]
    floor = np.where(chunk.negative, -np.inf, 0)[:, None, None]
    return Quantiles(np.maximum(periods, floor), np.maximum(cycles, floor))


def _calendar_variances(chunk: Combined, setup: Setup) -> tuple[Floats | float, Floats | float]:
    """From holidays and from unseen seasons, in the shape of the level's variances. Coarser data averages them out."""
    if setup.timeline.frequency.unit != "D":
        return 0.0, 0.0
    years = (setup.timeline.length - chunk.firsts) / setup.timeline.frequency.per_year
    holidays = level_variance.from_holidays(chunk.factors.future[:, EFFECTS.index("holiday")])
    return holidays[:, None], level_variance.from_unseen_seasons(years)[:, None, None]


def _in_units(amounts: Floats, units: Floats) -> Floats:
    """A series that counts gets whole numbers, and at least one where there is any demand."""
    counts = np.maximum(np.round(amounts / np.where(units > 0, units, 1)), amounts > 0)
    return np.where(units > 0, counts * units, amounts)
