"""Quantiles of each period, and of each refill cycle's total, around the reconciled means."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cashcast.arrays import Floats
from cashcast.models import level_variance
from cashcast.models.uncertainty import Calibration, Moments, cycle_moments, predictive_moments, two_piece_quantiles
from cashcast.pipeline.nodewise import take
from cashcast.pipeline.preparing.clean import State
from cashcast.pipeline.preparing.setup import Setup
from cashcast.pipeline.selection.combine import Combined
from cashcast.pipeline.selection.cross_validation import horizon_bands
from cashcast.pipeline.selection.pooling import Pooled, groups
from cashcast.results import EFFECTS, NEED_QUANTILES, QUANTILES

_PEAKS = [EFFECTS.index(kind) for kind in ("payday", "annual", "event")]


@dataclass(frozen=True)
class Quantiles:
    """`periods` is (nodes, horizon, QUANTILES), `cycles` is (nodes, cycles, NEED_QUANTILES)."""

    periods: Floats
    cycles: Floats


@dataclass(frozen=True)
class _Doubts:
    """What sets the width of each node's quantiles.

    ahead      (nodes, horizon)
    variances  (nodes, bands + cycles), relative to the group's calibration
    period_sd  (nodes, 2, horizon): what past errors cannot show, downwards and upwards
    total_sd   the same for the total up to each period
    """

    ahead: Moments
    variances: Floats
    period_sd: Floats
    total_sd: Floats


def predictive_quantiles(chunk: Combined, means: Floats, pooled: Pooled, setup: Setup) -> Quantiles:
    """The quantiles are found on the scale of the cleaned values, and then moved to that of the `means`."""
    means = chunk.signs[:, None] * means
    varies = ~chunk.closed[:, setup.timeline.length :] & (chunk.states == State.LIVE)[:, None]
    lifted = np.maximum(means + chunk.offsets[:, None], 0) * varies
    periods = np.zeros((*means.shape, len(QUANTILES)))
    cycles = np.zeros((len(means), len(setup.cycles), len(NEED_QUANTILES)))
    doubts = _doubts(chunk, lifted, setup)
    for (group, members), turned in product(groups(chunk, setup), (False, True)):
        rows = members & ((chunk.signs < 0) == turned)
        if rows.any():
            periods[rows], cycles[rows] = _of_group(take(doubts, rows), pooled[group].calibrations, turned, setup)

    shift, units = means - lifted, chunk.units[:, None, None]
    periods = _in_units(periods, units) + shift[..., None]
    cycles = _in_units(cycles, units) + shift.cumsum(axis=1)[:, np.array(setup.cycles, dtype=np.int64) - 1, None]
    floor = np.where(chunk.negative, -np.inf, 0)[:, None, None]
    signs = chunk.signs[:, None, None]
    return Quantiles(signs * np.maximum(periods, floor) + 0.0, signs * np.maximum(cycles, floor) + 0.0)


def _doubts(chunk: Combined, lifted: Floats, setup: Setup) -> _Doubts:
    variances, levels, seasons, peaks = chunk.variances, chunk.level_variances, np.zeros(len(lifted)), np.ones(1)
    if setup.cadence.daily:
        # The shocks that a parent's series share are too rare for its past origins to show, so they count twice.
        variances = variances * (1 + chunk.shared[:, None])
        levels = levels + level_variance.from_holidays(chunk.factors.future[:, EFFECTS.index("holiday")])[:, None]
        years = (setup.timeline.length - chunk.firsts) / setup.timeline.frequency.per_year
        seasons = level_variance.from_unseen_seasons(years)
        peaks = chunk.factors.future[:, None, _PEAKS].prod(axis=2)
    return _Doubts(
        ahead=take(predictive_moments(lifted[:, None], chunk.recent, chunk.intermittent, peaks), np.s_[:, 0]),
        variances=variances,
        period_sd=np.sqrt(levels) * lifted[:, None],
        total_sd=(np.sqrt(levels + seasons[:, None, None]) * lifted[:, None]).cumsum(axis=2),
    )


def _of_group(
    doubts: _Doubts, calibrations: tuple[Calibration, ...], turned: bool, setup: Setup
) -> tuple[Floats, Floats]:
    """variance = hindsight · the node's own factor · the group's calibrated variance + what past errors cannot show"""

    def around(forecast: Moments, target: int, hindsight: float, unseen_sd: Floats, levels: dict[str, float]) -> Floats:
        variance = hindsight * doubts.variances[:, target, None] * calibrations[target].variance(forecast)
        down, up = variance + unseen_sd[:, 0] ** 2, variance + unseen_sd[:, 1] ** 2
        scores, probabilities = calibrations[target].scores, np.array(list(levels.values()))
        if turned:  # a high outflow is a low intake
            return two_piece_quantiles(forecast, down, up, scores, 1 - probabilities)[..., ::-1]
        return two_piece_quantiles(forecast, down, up, scores, probabilities)

    bands, cadence = horizon_bands(setup.timeline.horizon), setup.cadence
    periods = [
        around(take(doubts.ahead, np.s_[:, band]), target, cadence.hindsight, doubts.period_sd[..., band], QUANTILES)
        for target, band in enumerate(bands)
    ]
    cycles = np.zeros((len(doubts.variances), len(setup.cycles), len(NEED_QUANTILES)))
    for at, cycle in enumerate(setup.cycles):
        total, unseen_sd = cycle_moments(doubts.ahead, cycle), doubts.total_sd[..., [cycle - 1]]
        cycles[:, at] = around(total, len(bands) + at, cadence.cycle_hindsight, unseen_sd, NEED_QUANTILES)[:, 0]
    return np.concatenate(periods, axis=1), cycles


def _in_units(amounts: Floats, units: Floats) -> Floats:
    """A series that counts gets whole numbers, and at least one where there is any demand."""
    counts = np.maximum(np.round(amounts / np.where(units > 0, units, 1)), amounts > 0)
    return np.where(units > 0, counts * units, amounts)
