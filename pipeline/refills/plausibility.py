"""The machines and the placed orders, held against the forecast before anything is planned from them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats
from cashcast.errors import InputError
from cashcast.frames import shown
from cashcast.frequency import day_date, day_number
from cashcast.notices import Notice
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.placed import Placed
from cashcast.rows import NO_DAY
from cashcast.user_tables import positions_in

# Real machines hold from one to a hundred days of payouts. Read a thousand times too small, they hold at most a tenth
# of a day, and read a thousand times too large, at least a thousand days.
_LEAST_DAYS, _MOST_DAYS = 0.1, 1000
_LEAST_DAYS_IN_DOUBT = 0.5  # where a file's amounts fit both decimal marks, it takes less to ask which is meant
_SLIP = 1000  # the factor by which a wrong decimal mark changes an amount
_FURTHEST_ORDER = 28  # days ahead. No carrier is booked further out, and the plan does not look further
_THE_MARK = (
    "Check the unit and the decimal mark. If a file writes fifteen thousand as 15.000, pass --decimal ',' "
    "or set refill.decimal"
)


def against_forecast(
    machines: Machines, placed: Placed, demand: Demand, as_of: date | None = None
) -> tuple[Machines, Placed]:
    """With their ids as the forecast spells them, and without what cannot be true. `as_of` is the user's, if any."""
    machines, placed = against_flows(machines, placed, demand.ids, np.abs(demand.means).mean(axis=1))
    machines = _without_future_balances(machines, max(date.today(), as_of or demand.as_of))
    today = max(day_number(as_of or demand.as_of), machines.dated.max())
    return machines, replace(placed, notices=(*placed.notices, *_far_ahead(placed, today)))


def against_flows(machines: Machines, placed: Placed, ids: pd.Index, daily: Floats) -> tuple[Machines, Placed]:
    """Refuse amounts that are a thousand times off `daily`, the cash that each of the series `ids` moves in a day.

    An id that differs from one of `ids` only by the padding of a CHAR column takes its spelling.
    """
    spelt, like = _respell(machines.ids, ids), _respell(pd.Index(machines.like), ids).to_numpy(object)
    machines = replace(machines, ids=spelt if spelt.is_unique else machines.ids, like=like)
    placed = replace(placed, ids=_respell(placed.ids, machines.ids))
    daily = np.append(daily, np.nan)[ids.get_indexer(machines.ids)]
    return _check_machines(machines, daily), _check_loads(placed, machines, daily)


def _check_machines(machines: Machines, daily: Floats) -> Machines:
    balance, capacity, in_doubt = machines.balance, machines.capacity, machines.assumed_mark is not None
    faults = {}
    for row in np.flatnonzero(capacity < daily * (_LEAST_DAYS_IN_DOUBT if in_doubt else _LEAST_DAYS)).tolist():
        faults[row] = (
            f"its capacity of {capacity[row]:,.10g} is far less than the {daily[row]:,.0f} that it pays out in a day. "
            f"{_THE_MARK}"
        )
    if faults and not machines.lenient:
        raise InputError(f"Cannot plan machine {shown(machines.ids[min(faults)])}: {faults[min(faults)]}.")
    machines = machines.with_faults(faults)
    doubts = list(_doubts_of_the_unit(balance, capacity, daily))
    if doubts and in_doubt:
        raise InputError(doubts[0])
    return replace(machines, notices=(*machines.notices, *(Notice("refill", doubt) for doubt in doubts)))


def _doubts_of_the_unit(balance: Floats, capacity: Floats, daily: Floats) -> Iterator[str]:
    """What could be true of one machine, but hardly of most."""
    if 2 * _too_small(balance, capacity, daily).sum() > (balance > 0).sum():
        yield f"Most machines' balances are under a thousandth of their capacities. {_THE_MARK}."
    trades = (daily > 0) & np.isfinite(capacity)
    if trades.any() and (days := np.median(capacity[trades] / daily[trades])) > _MOST_DAYS:
        yield (
            f"The machines typically hold {days:,.0f} days of their payouts. Check that their amounts and the "
            "history's have the same unit, and that each was read with the right decimal mark (--decimal)."
        )


def _respell(ids: pd.Index, known: pd.Index) -> pd.Index:
    positions = positions_in(known, ids)
    spellings = np.append(known.to_numpy(object), "")[positions]
    return pd.Index(np.where(positions < 0, ids.to_numpy(object), spellings), dtype="str")


def _too_small(amounts: Floats, capacity: Floats, daily: Floats) -> Bools:
    """Whether an amount is next to nothing for its machine, which could hold a thousand times as much."""
    return (amounts > 0) & (amounts * _SLIP <= capacity) & (amounts < _LEAST_DAYS * daily)


def _without_future_balances(machines: Machines, latest: date) -> Machines:
    future = machines.dated > day_number(latest)
    faults = {
        row: f"its balance is dated {day_date(machines.dated[row])}, which is in the future"
        for row in np.flatnonzero(future).tolist()
    }
    if future.mean() > 0.5:  # the plan would take its day from these
        machines = machines.with_faults(faults)
    return replace(machines, dated=np.where(future, NO_DAY, machines.dated), faults=faults | machines.faults)


def _check_loads(placed: Placed, machines: Machines, daily: Floats) -> Placed:
    rows = machines.ids.get_indexer(placed.ids)
    too_small = (rows >= 0) & _too_small(placed.loads, machines.capacity[rows], daily[rows])
    notices = list(placed.notices)
    for order in np.flatnonzero(too_small).tolist():
        name = placed.ids[order]
        fault = (
            f"its load of {placed.loads[order]:,.10g} is far less than the {daily[rows[order]]:,.0f} that the machine "
            f"pays out in a day. {_THE_MARK}."
        )
        if not placed.lenient:
            raise InputError(f"Cannot use the order placed for {shown(name)}: {fault}")
        notices.append(Notice("set_aside", f"Set aside the order placed for {shown(name)}: {fault}", name))
    kept = ~too_small
    return Placed(placed.ids[kept], placed.days[kept], placed.loads[kept], tuple(notices), placed.lenient)


def _far_ahead(placed: Placed, today: int) -> Iterator[Notice]:
    for order in np.flatnonzero(placed.days > today + _FURTHEST_ORDER).tolist():
        name = placed.ids[order]
        message = (
            f"The order placed for {shown(name)} is dated {day_date(placed.days[order])}, more than "
            f"{_FURTHEST_ORDER} days ahead. Check its date: the machine is planned as if no van came before then."
        )
        yield Notice("refill", message, name)
