"""The user's table of orders that are placed and not yet delivered, checked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cashcast.arrays import Floats, Ints
from cashcast.errors import InputError
from cashcast.frames import numbers, shown
from cashcast.labels import Labels
from cashcast.notices import Notice
from cashcast.pipeline.refills import cells
from cashcast.pipeline.refills.machines import Machines
from cashcast.rows import NO_DAY
from cashcast.settings.refills import RefillSettings

_NEEDED = ("series_id", "date", "load")


@dataclass(frozen=True)
class Placed:
    """At most one order for a machine and day."""

    ids: pd.Index
    days: Ints
    loads: Floats
    notices: tuple[Notice, ...] = ()


NONE_PLACED = Placed(pd.Index([], dtype="str"), np.zeros(0, np.int64), np.zeros(0))


def read_placed(frame: pd.DataFrame, machines: Machines, settings: RefillSettings, *, lenient: bool = False) -> Placed:
    """An order with a fault is an InputError, unless `lenient`: then the plan does not count on it."""
    if not len(frame):
        return NONE_PLACED
    try:
        table = cells.our_columns(frame, settings.placed_columns, _NEEDED, (), "refill.placed_columns")
    except InputError as error:
        raise InputError(f"Cannot read the placed orders. {error}") from None
    labels = Labels.of(table["series_id"])
    orders = pd.DataFrame(
        {
            "id": pd.array([*labels.names, ""], dtype="str").take(labels.codes),
            "day": cells.days(table["date"]),
            "load": numbers(table["load"]),
        }
    )
    rows, loads = machines.ids.get_indexer(pd.Index(orders["id"])), orders["load"].to_numpy()
    swaps = machines.terms["mode"].each()[rows] == "swap"
    orders, rows, loads, swaps = (each[~(orders.duplicated() & swaps)] for each in (orders, rows, loads, swaps))
    faults = np.select(
        [
            orders["id"] == "",
            orders["day"] == NO_DAY,
            ~(np.isfinite(loads) & (loads >= 0)),
            (rows >= 0) & (loads > machines.capacity[rows]),
            (rows >= 0) & swaps & orders.duplicated(["id", "day"], keep=False),
        ],
        [
            "it has no series_id",
            "its date is missing, or is not a YYYY-MM-DD date",
            "its load is missing, negative or no number",
            "its load is more than the machine's capacity",
            "the machine has another swap on that day",
        ],
        "",
    )
    notices = []
    for name, fault in zip(orders["id"][faults != ""], faults[faults != ""], strict=True):
        if not lenient:
            raise InputError(f"Cannot use the order placed for {shown(name)}: {fault}. Correct or remove its row.")
        notices.append(Notice("refill", f"The order placed for {shown(name)} is not counted on: {fault}.", name))
    for name in orders["id"][(faults == "") & (rows < 0)].unique():
        notices.append(
            Notice("refill", f"An order is placed for {shown(name)}, which is not among the machines.", name)
        )
    usable = orders[(faults == "") & (rows >= 0)].groupby(["id", "day"], as_index=False).sum()
    return Placed(pd.Index(usable["id"]), usable["day"].to_numpy(), usable["load"].to_numpy(), tuple(notices))
