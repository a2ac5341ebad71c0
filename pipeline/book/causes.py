"""Why a machine was dry on a day. Only what happened since its last visit, or at that visit, can be the cause."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from math import isclose

import numpy as np
import pandas as pd

from cashcast.arrays import Bools
from cashcast.book import Book, Order
from cashcast.pipeline.book.ledger import Ledger

_FILLED = 0.95  # A visit that left this share of the capacity has filled the machine, as far as bundles allow.


def dry_day_causes(ledger: Ledger, days: Bools, served: Bools, book: Book, planned: pd.DataFrame) -> pd.DataFrame:
    """The `series_id`, `date` and `cause` of the marked days. `planned` has each `planned_date` that a plan wanted."""
    rows, columns = np.nonzero(days)
    planned = planned[planned["series_id"].isin(ledger.ids[rows]) & planned["planned_date"].notna()]
    wanted = {name: set(dates.dt.date) for name, dates in planned.groupby("series_id")["planned_date"]}
    found = []
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        name, day = ledger.ids[row], ledger.start + timedelta(days=column)
        cause = _fault_of_an_order(book.of(name), wanted.get(name, ()), day)
        cause = cause or ("capacity" if _is_too_small(ledger, served, row, column) else "demand")
        found.append((name, pd.Timestamp(day), cause))
    return pd.DataFrame(found, columns=["series_id", "date", "cause"]).astype({"date": "M8[us]"})


def _fault_of_an_order(orders: Sequence[Order], wanted: Collection[date], day: date) -> str | None:
    come = [order for order in orders if order.status == "delivered" and order.delivery[0] <= day]
    last = max(come, key=lambda order: order.delivery[0], default=None)
    last_day = last.delivery[0] if last else date.min
    missing = [order for order in orders if last_day < order.date <= day and order not in come]
    if any(order.late or order.status not in ("cancelled", "unsent") for order in missing):
        return "late_van"
    # A visit that the plan wanted may have been deleted, cancelled, put off, or never sent.
    planned = {*wanted, *(order.planned_date for order in orders if order.planned_date)}
    planned -= {order.planned_date for order in come if order.planned_date}
    if missing or any(last_day < each <= day for each in planned):
        return "changed_order"
    if last and _is_less(last.delivery[1], last.load):
        return "short_load"
    if last and last.planned_load is not None and _is_less(last.load, last.planned_load):
        return "changed_order"
    return None


def _is_less(load: float, other: float) -> bool:
    return load < other and not isclose(load, other)


def _is_too_small(ledger: Ledger, served: Bools, row: int, column: int) -> bool:
    """Whether it was filled on its last service day, or could not have held the usual demand since then."""
    service_days = np.flatnonzero(served[row, : column + 1])
    if not len(service_days):
        return False
    since, capacity = service_days[-1], ledger.capacity[row, column]
    was_filled = ledger.filled_to[row, since] >= _FILLED * capacity
    return bool(was_filled or ledger.usual[row, since : column + 1].sum() >= capacity)
