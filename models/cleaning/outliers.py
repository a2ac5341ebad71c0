"""Values too far from their neighbours to be demand."""

import numpy as np

from cashcast.arrays import Bools, Floats

_WILD = 8.0  # times the top of the usual range: above a festival's rush, below a slipped decimal point
_WILD_IF_LUMPY = 25.0  # demand that is mostly zero comes in very unequal sizes
_TOP = 0.03  # share of demands above the usual range; a monthly payday is more than this
_LEAST_DEMANDS = 3  # with fewer, none is usual
_RARE = 0.02  # a series with a smaller share of negative values is positive, with a few reversals
_LEAST_POSITIVE = 10  # values, beside which a single negative one is a reversal, however short the series
_SPIKE_SD = 5.0  # beyond chance even for skewed noise, once the calendar is out
_SPIKE_RATIO = 2.0  # a smaller excess does no harm, however calm the series
_MONTHLY = 3  # spikes in step within four months: two may be chance
_DRIFT = 0.1  # of a month: pay that moves off a long weekend comes three days early or late
_NEIGHBOURS = 7  # on each side; their median outvotes three odd ones


def wild_values(values: Floats, expected_peaks: Bools) -> Bools:
    """Values far above all but the top few, before any calendar is known. An expected peak may be higher still.

    Values that have stayed high up to the end are a new level.
    """
    sizes = np.sort(np.nan_to_num(np.abs(values)), axis=1)
    demands = (sizes > 0).sum(axis=1)
    rank = np.minimum(np.maximum(np.ceil(_TOP * demands), 2).astype(np.int64), values.shape[1])
    usual = np.where(demands >= _LEAST_DEMANDS, sizes[np.arange(len(sizes)), -rank], np.inf)
    lumpy = (values == 0).sum(axis=1) > demands
    times = (np.where(lumpy, _WILD_IF_LUMPY, _WILD) + 1e-6)[:, None]  # whole numbers must not tie with the limit
    limit = times * usual[:, None]
    wild: Bools = np.abs(values) > np.where(expected_peaks, _WILD * limit, limit)
    for row in np.flatnonzero(wild.any(axis=1) & ~lumpy).tolist():
        wild[row] &= ~_lasting(np.abs(values[row]), usual[row], times[row, 0])
    return wild


def _lasting(sizes: Floats, usual: float, times: float) -> Bools:
    """Where high values have gone on up to the end, and are not wild beside the latest ones."""
    latest = np.median(sizes[sizes > 0][-_NEIGHBOURS:])
    high = np.where(sizes > 0, np.where(sizes > np.sqrt(latest * usual), 1, -1), 0)
    onset = len(sizes) - 1 - high[::-1].cumsum().argmax()
    lasting: Bools = (np.arange(len(sizes)) >= onset) & (sizes < times * latest)
    return lasting


def reversals(values: Floats) -> Bools:
    """The rare negative values of a positive series."""
    negative = values < 0
    count, positive = negative.sum(axis=1), (values > 0).sum(axis=1)
    rare = (count <= _RARE * (~np.isnan(values)).sum(axis=1)) | ((count == 1) & (positive >= _LEAST_POSITIVE))
    reversed_: Bools = negative & (rare & (count < positive))[:, None]
    return reversed_


def spikes(adjusted: Floats, level: Floats, noise: Floats, month: float | None = None) -> Bools:
    """Calendar-adjusted values that are 5 standard deviations above the level, and twice the periods beside them.

    The periods on each side are judged apart, so that a step is no spike. `noise` is each series' squared relative
    error. High values that come about a `month` of periods apart are kept: they are pay that keeps to no exact day.
    """
    spread = _SPIKE_SD * np.sqrt(noise)[:, None] * level
    rows, periods = np.nonzero(adjusted > level + spread)
    found = np.zeros(adjusted.shape, bool)
    sides = []
    for side in (-1, 1):
        at = periods[:, None] + side * np.arange(1, _NEIGHBOURS + 1)
        inside = (at >= 0) & (at < adjusted.shape[1])
        near = np.sort(np.where(inside, adjusted[rows[:, None], at * inside], np.nan), axis=1)
        sides.append(near[np.arange(len(near)), (~np.isnan(near)).sum(axis=1) // 2 % _NEIGHBOURS])
    usual = np.fmax(*sides)
    found[rows, periods] = (usual > 0) & (
        adjusted[rows, periods] > np.maximum(_SPIKE_RATIO * usual, usual + spread[rows, periods])
    )
    if month:
        for row in np.flatnonzero(found.sum(axis=1) >= _MONTHLY).tolist():
            at = np.flatnonzero(found[row])
            found[row, at] = ~_are_monthly(at / month)
    return found


def _are_monthly(months: Floats) -> Bools:
    """Whether each of these times has enough others a whole number of months from it, and not far off."""
    apart = np.abs(months[:, None] - months)
    in_step = (np.abs(apart - apart.round()) <= _DRIFT) & (apart.round() > 0) & (apart.round() <= _MONTHLY + 1)
    monthly: Bools = in_step.sum(axis=1) + 1 >= _MONTHLY
    return monthly
