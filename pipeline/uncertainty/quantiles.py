"""Quantiles of each period, and of each refill cycle's total, around the reconciled means.

    variance = hindsight · the node's own factor · its group's calibrated variance + unseen²

The unseen risks differ below the median and above it.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.uncertainty import Calibration, Moments, cycle_moments, predictive_moments, two_piece_quantiles
from cashcast.pipeline.nodewise import put, take
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined
from cashcast.pipeline.selection.cross_validation import horizon_bands
from cashcast.pipeline.selection.pooling import Pooled, groups
from cashcast.pipeline.uncertainty.unseen import Unseen, unseen_risks
from cashcast.results import EFFECTS, NEED_QUANTILES, QUANTILES

_PEAKS = [EFFECTS.index(kind) for kind in ("payday", "annual", "event")]


@dataclass(frozen=True)
class Quantiles:
    """`periods` is (nodes, horizon, QUANTILES), `cycles` is (nodes, cycles, NEED_QUANTILES)."""

    periods: Floats
    cycles: Floats


def predictive_quantiles(chunk: Combined, means: Floats, pooled: Pooled, setup: Setup) -> Quantiles:
    """The quantiles are found on the scale of the cleaned values, and then moved to that of the `means`."""
    means = chunk.signs[:, None] * means
    varies = ~chunk.closed[:, setup.timeline.length :] & (chunk.states == State.LIVE)[:, None]
    lifted = np.maximum(means + chunk.offsets[:, None], 0) * varies
    peaks = chunk.factors.future[:, None, _PEAKS].prod(axis=2) if setup.cadence.daily else 1.0
    ahead = take(predictive_moments(lifted[:, None], chunk.recent, chunk.intermittent, peaks), np.s_[:, 0])
    unseen = unseen_risks(chunk, lifted, ahead.noise, setup)
    # The shocks that a daily parent's series share are too rare for its past origins to show, so they count twice.
    factors = chunk.variances * (1 + chunk.shared[:, None] * setup.cadence.daily)

    found = Quantiles(
        np.zeros((*means.shape, len(QUANTILES))), np.zeros((len(means), len(setup.cycles), len(NEED_QUANTILES)))
    )
    for (group, members), turned in product(groups(chunk, setup), (False, True)):
        if (rows := members & ((chunk.signs < 0) == turned)).any():
            calibrations = pooled[group].calibrations
            put(
                found,
                rows,
                _of_group(take(ahead, rows), factors[rows], take(unseen, rows), calibrations, turned, setup),
            )

    shift = means - lifted
    cycle_shift = shift.cumsum(axis=1)[:, np.array(setup.cycles, dtype=np.int64) - 1]
    return Quantiles(_as_outflows(found.periods, shift, chunk), _as_outflows(found.cycles, cycle_shift, chunk))


def _of_group(
    ahead: Moments, factors: Floats, unseen: Unseen, calibrations: tuple[Calibration, ...], turned: bool, setup: Setup
) -> Quantiles:
    """`factors` and `calibrations` have an entry for each band of horizons, and then one for each cycle."""

    def around(forecast: Moments, entry: int, hindsight: float, unseen_sd: Floats, levels: dict[str, float]) -> Floats:
        variance = hindsight * factors[:, entry, None] * calibrations[entry].variance(forecast)
        down, up = variance + unseen_sd[:, 0] ** 2, variance + unseen_sd[:, 1] ** 2
        scores, probabilities = calibrations[entry].scores, np.array(list(levels.values()))
        if turned:  # a high outflow is a low intake
            return two_piece_quantiles(forecast, down, up, scores, 1 - probabilities)[..., ::-1]
        return two_piece_quantiles(forecast, down, up, scores, probabilities)

    bands, cadence = horizon_bands(setup.timeline.horizon), setup.cadence
    periods = [
        around(take(ahead, np.s_[:, band]), entry, cadence.hindsight, unseen.periods[..., band], QUANTILES)
        for entry, band in enumerate(bands)
    ]
    cycles = np.zeros((len(factors), len(setup.cycles), len(NEED_QUANTILES)))
    for at, cycle in enumerate(setup.cycles):
        total, unseen_sd = cycle_moments(ahead, cycle), unseen.totals[..., [cycle - 1]]
        cycles[:, at] = around(total, len(bands) + at, cadence.cycle_hindsight, unseen_sd, NEED_QUANTILES)[:, 0]
    return Quantiles(np.concatenate(periods, axis=1), cycles)


def _as_outflows(amounts: Floats, shift: Floats, chunk: Combined) -> Floats:
    """Undo the cleaning's offset and sign. A series that counts gets whole numbers, and at least one for any demand."""
    units, negative, signs = (each[:, None, None] for each in (chunk.units, chunk.negative, chunk.signs))
    counts = np.maximum(np.round(amounts / np.where(units > 0, units, 1)), amounts > 0)
    moved = np.where(units > 0, counts * units, amounts) + shift[..., None]
    outflows = signs * np.maximum(moved, np.where(negative, -np.inf, 0))
    return np.where(outflows == 0, 0.0, outflows)  # or a turned zero would print as -0.0
