"""The user's table of orders that are placed and not yet delivered, checked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.frames import shown
from cashcast.frequency import day_date
from cashcast.notices import Notice
from cashcast.pipeline.refills.machines import Machines
from cashcast.settings.refills import RefillSettings
from cashcast.user_tables import Form, Heading, Holds, UserTable, positions_in

_HEADINGS = (
    Heading("series_id", Holds.NAME, needed=True),
    Heading("date", Holds.DATE, needed=True),
    Heading("load", Holds.AMOUNT, needed=True),
)


@dataclass(frozen=True)
class Placed:
    """At most one order for a machine and day. `lenient` and `assumed_mark` are as for `Machines`."""

    ids: pd.Index
    days: Ints
    loads: Floats
    notices: tuple[Notice, ...] = ()
    lenient: bool = True
    assumed_mark: str | None = None


NONE_PLACED = Placed(pd.Index([], dtype="str"), np.zeros(0, np.int64), np.zeros(0))


def placed_form(settings: RefillSettings) -> Form:
    names, setting = settings.placed_columns, "refill.placed_columns"
    return Form("the placed orders", "order placed for", _HEADINGS, names=names, setting=setting)


def read_placed(frame: pd.DataFrame, machines: Machines, settings: RefillSettings, *, lenient: bool = False) -> Placed:
    """From a DataFrame. An order with a fault is an InputError, unless `lenient`: then it is not counted on."""
    if not len(frame) and not len(frame.columns):
        return NONE_PLACED
    return placed_of(placed_form(settings).read(frame, lenient=lenient), machines)


def placed_of(table: UserTable, machines: Machines) -> Placed:
    """From the rows of `placed_form`."""
    rows = positions_in(machines.ids, table["series_id"])
    orders = pd.DataFrame({"row": rows, "day": table.days("date"), "load": table["load"]})
    is_known, swaps = rows >= 0, machines.terms["mode"].each()[rows] == "swap"
    table.blame(
        is_known & (table["load"] > machines.capacity[rows]), lambda _: "its load is more than the machine's capacity"
    )
    different_loads = orders.groupby(["row", "day"])["load"].transform("nunique").to_numpy() > 1
    table.blame(is_known & swaps & different_loads, lambda _: "the machine has another swap on that day")
    is_usable = table.usable()
    notices = table.notices + [
        Notice("refill", f"An order is placed for {shown(name)}, which is not among the machines.", name)
        for name in dict.fromkeys(table["series_id"][is_usable & ~is_known])
    ]
    by_day = orders[is_usable & is_known].groupby(["row", "day"], as_index=False)["load"].agg(["first", "sum", "size"])
    rows, days, counts = (by_day[name].to_numpy(np.int64) for name in ("row", "day", "size"))
    added = np.fmin(by_day["sum"].to_numpy(), machines.capacity[rows])
    loads = np.where(machines.terms["mode"].each()[rows] == "swap", by_day["first"], added)
    for order in np.flatnonzero(counts > 1):
        name = machines.ids[rows[order]]
        message = (
            f"{counts[order]} orders are placed for {shown(name)} on {day_date(days[order])}. They are counted on as "
            f"one load of {loads[order]:,.10g}. If an order is listed twice, remove one."
        )
        notices.append(Notice("refill", message, name))
    return Placed(machines.ids[rows], days, loads, tuple(notices), table.lenient, table.assumed_mark)
