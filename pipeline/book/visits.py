"""A user's table of visits, which is either the order sheet or the carrier's confirmations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cashcast.book import Order
from cashcast.frames import shown
from cashcast.frequency import day_date, day_number
from cashcast.user_tables import Heading, Holds, UserTable, positions_in

VISIT_HEADINGS = (
    Heading("series_id", Holds.NAME, needed=True),
    Heading("date", Holds.DATE, needed=True),
    Heading("load", Holds.AMOUNT, needed=True),
)

_SLIP = 1000  # A wrong decimal mark changes an amount by this factor.
_MOST_NAMED = 5


@dataclass(frozen=True, slots=True)
class Visit:
    """A usable row. `row` is its position in the table."""

    series_id: str
    site: str | None
    currency: str | None
    date: date
    load: float
    row: int


def known_machines(listed: pd.DataFrame, forecast_ids: Iterable[str] = ()) -> pd.DataFrame:
    """The `capacity`, `site` and `currency` of the listed machines by their ids, and empty rows for other series."""
    machines = listed.set_index("series_id")[["capacity", "site", "currency"]]
    return machines.reindex(machines.index.union(pd.Index(list(forecast_ids), dtype=machines.index.dtype)))


def usable_visits(table: UserTable, machines: pd.DataFrame, since: date = date.min) -> list[Visit]:
    """The rows that have no fault. Those dated before `since` are passed over. `machines` is from `known_machines`."""
    rows, days, loads = positions_in(machines.index, table["series_id"]), table.days("date"), table["load"]
    capacity = np.append(machines["capacity"].to_numpy(float), np.nan)[rows]
    table.blame(rows < 0, lambda _: "neither the machines nor the history have that id")
    table.blame(
        loads > capacity,
        lambda row: f"its load of {loads[row]:,.10g} is more than the machine's capacity of {capacity[row]:,.10g}",
    )
    table.blame(
        (loads > 0) & (loads * _SLIP <= capacity) & (table.assumed_mark is not None),
        lambda row: (
            f"its load of {loads[row]:,.10g} is under a thousandth of the machine's capacity. "
            "If the file writes fifteen thousand as 15.000, pass --decimal ',' or set refill.decimal"
        ),
    )
    is_old = ~np.isnat(table["date"]) & (days < day_number(since))
    table.faults = {row: fault for row, fault in table.faults.items() if not is_old[row]}
    ids, sites, currencies = machines.index.tolist(), names_of(machines["site"]), names_of(machines["currency"])
    return [
        Visit(ids[rows[row]], sites[rows[row]], currencies[rows[row]], day_date(days[row]), float(loads[row]), row)
        for row in np.flatnonzero(table.usable() & ~is_old).tolist()
    ]


def names_of(cells: Iterable[object]) -> list[str | None]:
    """Text as it is, and None for an empty cell of any kind."""
    return [cell if isinstance(cell, str) and cell else None for cell in cells]


def named(orders: Sequence[Order]) -> str:
    """The first few orders for a message, each by its machine and its id."""
    names = [f"{shown(order.series_id)} (order {order.order_id})" for order in orders[:_MOST_NAMED]]
    return ", ".join(names) + (f" and {len(orders) - len(names):,} more" if len(orders) > len(names) else "")
