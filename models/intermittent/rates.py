"""Demand per period, from a series' N + 1 intervals and N sizes. N is at least 1."""

import numpy as np

from cashcast.arrays import Floats, kernel

# Demands are few and noisy, so the usual gains are small: from a memory of fifty demands to one of three. The best is
# chosen for each series, so a coarse grid serves.
_SBA_GAINS = (0.02, 0.05, 0.1, 0.2, 0.3)
_TSB_SIZE_GAINS = (0.03, 0.15)  # Two suffice, a slow and a fast one, since each is tried with every gain below.
# The chance is updated in every period, so its gains are smaller. They remember from 100 periods down to 5.
_TSB_CHANCE_GAINS = (0.01, 0.03, 0.08, 0.2)
# TSB's chance never decays below half a demand in the whole series, since a series that has had a demand may have
# another. A half is what Jeffreys' prior gives to an event that was never seen.
_LEAST_CHANCE = 0.5
_TIE = 1e-9  # a setting must be better by more than rounding


@kernel
def averages(intervals: Floats, sizes: Floats) -> Floats:
    """Each size over its interval. A lone demand has no whole interval, and takes the longer partial one."""
    result = np.empty(len(sizes))
    for index in range(len(sizes)):
        result[index] = sizes[index] / (intervals[index] if len(sizes) > 1 else max(intervals[0], intervals[1]))
    return result


@kernel
def sba_rate(intervals: Floats, sizes: Floats) -> float:
    """Syntetos and Boylan's less biased size / interval, with the α whose one-step errors in time are least.

    A wait that is already longer than expected counts as one more interval. As a lower bound it would bias the rate.
    """
    best, rate = np.inf, 0.0
    for gain in _SBA_GAINS:
        size, interval, squares = sizes[0], intervals[0], 0.0
        for index in range(1, len(sizes)):
            forecast = _corrected(size, interval, gain)
            squares += (intervals[index] - 1) * forecast**2 + (sizes[index] - forecast) ** 2
            weight = max(gain, 1 / (index + 1))
            size, interval = size + weight * (sizes[index] - size), interval + weight * (intervals[index] - interval)
        squares += (intervals[-1] - 1) * _corrected(size, interval, gain) ** 2
        if squares < best * (1 - _TIE):
            overdue = max(intervals[-1] - interval, 0.0) * max(gain, 1 / len(intervals))
            best, rate = squares, _corrected(size, interval + overdue, gain)
    return rate


@kernel
def _corrected(size: float, interval: float, gain: float) -> float:
    """(1 − α/2) · size / (interval − α/2): the form of the correction that vanishes when every period has demand."""
    return (1 - gain / 2) * size / (interval - gain / 2)


@kernel
def tsb_rate(intervals: Floats, sizes: Floats) -> float:
    """Teunter, Syntetos and Babai: size · chance, where the chance of a demand is smoothed in every period.

    Both start as running means. Every pair of gains is run side by side, and the one with the least one-step errors
    is kept. `quiet` adds up the squared chances of the periods since the last demand, which times size² are errors.
    """
    gains = np.array(_TSB_CHANCE_GAINS)
    periods = int(intervals[0])
    levels, chances = np.full(len(_TSB_SIZE_GAINS), sizes[0]), np.full(len(gains), 1 / periods)
    quiet, squares = np.zeros(len(gains)), np.zeros((len(levels), len(gains)))
    for index in range(1, len(intervals)):
        for _ in range(int(intervals[index]) - 1):
            periods += 1
            for lane in range(len(gains)):
                quiet[lane] += chances[lane] ** 2
                chances[lane] *= 1 - max(gains[lane], 1 / periods)
        for pace in range(len(levels)):
            for lane in range(len(gains)):
                squares[pace, lane] += quiet[lane] * levels[pace] ** 2
        if index == len(sizes):  # The last interval ends with the series, and not with a demand.
            break
        periods += 1
        for pace in range(len(levels)):
            for lane in range(len(gains)):
                squares[pace, lane] += (sizes[index] - chances[lane] * levels[pace]) ** 2
            levels[pace] += max(_TSB_SIZE_GAINS[pace], 1 / (index + 1)) * (sizes[index] - levels[pace])
        for lane in range(len(gains)):
            quiet[lane] = 0.0
            chances[lane] += max(gains[lane], 1 / periods) * (1 - chances[lane])
    pace, lane = divmod(_first_least(squares.ravel()), len(gains))
    return float(levels[pace] * max(chances[lane], _LEAST_CHANCE / periods))


@kernel
def _first_least(errors: Floats) -> int:
    best = 0
    for index in range(1, len(errors)):
        if errors[index] < errors[best] * (1 - _TIE):
            best = index
    return best
