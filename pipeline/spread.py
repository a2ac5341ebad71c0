"""Quantiles of each period, and of each refill cycle's total, around the reconciled means."""

from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.uncertainty import Calibration, Outlook, quantiles
from cashcast.pipeline.choose import Chosen
from cashcast.pipeline.chunk import take
from cashcast.pipeline.clean import State
from cashcast.pipeline.experience import Experience, group_numbers
from cashcast.pipeline.plan import Plan
from cashcast.pipeline.trials import cycle_outlook, horizon_bands, outlook
from cashcast.results import NEED_QUANTILES, QUANTILES

_HINDSIGHT = 1.1  # past errors were measured with a calendar fitted to them, so the future's variance is larger
_NEW_LEVEL = 0.15  # relative variance of a level seen for one period; it falls as periods are added


@dataclass(frozen=True)
class Spread:
    """`periods` is (nodes, horizon, QUANTILES), `cycles` is (nodes, cycles, NEED_QUANTILES)."""

    periods: Floats
    cycles: Floats


def spread(chosen: Chosen, means: Floats, experience: Experience, plan: Plan) -> Spread:
    chunk, cleaned = chosen.classified, chosen.classified.trimmed.adjusted.cleaned
    varies = ~cleaned.closed[:, plan.timeline.length :] & (cleaned.states == State.LIVE)[:, None]
    lifted = np.maximum(means + cleaned.offsets[:, None], 0) * varies
    daily = take(outlook(lifted[:, None], chosen.choice.recent, chunk.intermittent), np.s_[:, 0])
    newness = _NEW_LEVEL / np.maximum((~np.isnan(cleaned.values)).sum(axis=1), 1)
    periods = np.zeros((*means.shape, len(QUANTILES)))
    cycles = np.zeros((len(means), len(plan.cycles), len(NEED_QUANTILES)))

    groups = group_numbers(chunk.nodes, chunk.intermittent, plan)
    for group in np.unique(groups).tolist():
        rows, lessons = groups == group, experience.lessons[group]
        own, units = take(daily, rows), cleaned.units[rows]
        for band, calibration in zip(horizon_bands(means.shape[1]), lessons.bands, strict=True):
            periods[rows, band] = _quantiles(
                take(own, np.s_[:, band]), calibration, newness[rows, None], units[:, None, None], QUANTILES
            )
        for c, (cycle, calibration) in enumerate(zip(plan.cycles, lessons.cycles, strict=True)):
            cycles[rows, c] = _quantiles(
                cycle_outlook(own, cycle), calibration, newness[rows], units[:, None], NEED_QUANTILES
            )

    shift = means - lifted
    periods += shift[..., None]
    cycles += shift.cumsum(axis=1)[:, np.array(plan.cycles, dtype=np.int64) - 1, None]
    floor = np.where(cleaned.negative, -np.inf, 0)[:, None, None]
    return Spread(np.maximum(periods, floor), np.maximum(cycles, floor))


def _quantiles(
    forecast: Outlook, calibration: Calibration, newness: Floats, units: Floats, levels: dict[str, float]
) -> Floats:
    """A series that counts gets whole numbers, and at least one where there is any demand."""
    variance = _HINDSIGHT * calibration.variance(forecast) + newness * forecast.mean**2
    amounts = quantiles(forecast, variance, calibration.scores, np.array(list(levels.values())))
    counts = np.maximum(np.round(amounts / np.where(units > 0, units, 1)), amounts > 0)
    return np.where(units > 0, counts * units, amounts)
