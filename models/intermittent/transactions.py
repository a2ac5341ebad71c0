"""Time-stamped demands as a series of equal periods."""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.frequency import Frequency
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.models.inputs import one_series

_DAILY = Frequency("D")


def accumulate(
    times: ArrayLike,
    amounts: ArrayLike,
    frequency: Frequency = _DAILY,
    first: date | None = None,
    last: date | None = None,
) -> tuple[NDArray[np.datetime64], Floats]:
    """The date of each period from `first` to `last`, and the sum of its amounts: 0 if it has none.

    `times` are dates, timestamps or ISO text. The range is by default theirs, and amounts outside it are left out.
    """
    values = one_series(amounts)
    try:
        days = np.asarray(times, dtype="M8[s]").astype("M8[D]")
    except (TypeError, ValueError) as error:
        raise InputError(f"A time cannot be read ({error}). Give dates, timestamps or ISO text.") from error
    plausible = (days >= np.datetime64(EARLIEST_DATE)) & (days <= np.datetime64(LATEST_DATE))
    if days.shape != values.shape or not plausible.all():
        raise InputError(f"Give one time, from {EARLIEST_DATE} to {LATEST_DATE}, for each of {len(values)} amounts.")
    if len(days) == 0 and not (first and last):
        raise InputError("There are no transactions to take a range from. Give `first` and `last`.")
    periods = frequency.periods(days.astype(np.int64))
    start = frequency.period(first) if first else periods.min()
    stop = 1 + (frequency.period(last) if last else periods.max())
    if stop <= start:
        raise InputError("The range ends before it starts. Check `first` and `last`.")
    inside = (periods >= start) & (periods < stop)
    sums = np.bincount(periods[inside] - start, weights=values[inside], minlength=stop - start)
    return frequency.days(np.arange(start, stop)).astype("M8[D]"), sums.astype(np.float64)
