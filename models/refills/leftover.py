"""What a balance will cost after the last planned day, if the machine's cash then moves at a steady pace."""

import numpy as np

from cashcast.arrays import kernel

_LONGEST_CYCLE = 365.0  # days from one visit to the next, however cheap cash is


@kernel
def economic_load(daily: float, visit_cost: float, interest: float) -> float:
    """The cash a visit that costs least in visits and interest: sqrt(2 · visit_cost · daily / interest)."""
    if interest == 0:
        return _LONGEST_CYCLE * daily
    return float(min(_LONGEST_CYCLE * daily, np.sqrt(2 * visit_cost * daily / interest)))


@kernel
def daily_cost(daily: float, cycle: float, visit_cost: float, interest: float) -> float:
    """A day's visits and interest, when each visit moves the amount `cycle`."""
    return visit_cost * daily / cycle + interest * cycle / 2


@kernel
def draining_cost(spare: float, useful: float, daily: float, usual: float, interest: float) -> float:
    """The interest on `spare` cash while it lasts, less the `usual` cost of the days that its `useful` part serves.

    A whole cycle's cash is thus worth one visit. Interest counts for a year at most, so that a visit to take cash out
    must pay for itself by then.
    """
    days = min(spare / daily, _LONGEST_CYCLE)
    return interest * days * (spare - daily * days / 2) - usual * min(spare, useful) / daily


@kernel
def filling_cost(gathered: float, daily: float, usual: float, interest: float) -> float:
    """The `usual` cost of the days in which this cash was gathered, less the interest that they have already paid.

    A whole cycle's cash thus costs one visit.
    """
    return gathered / daily * (usual - interest * gathered / 2)


@kernel
def idle_cost(spare: float, interest: float) -> float:
    """A year's interest on cash that does not move."""
    return interest * _LONGEST_CYCLE * spare
