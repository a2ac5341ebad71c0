"""The order book: the orders that were sent, and what became of each. It belongs to the bank, and to no run."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

# The columns of the view cashcast_order_book, written as in `results.COLUMNS`. `Order` says what they mean.
ORDER_COLUMNS = {
    "order_id": "int",
    "series_id": "text",
    "site": "text?",
    "currency": "text?",
    "order_date": "date",
    "date": "date",
    "load": "float",
    "notes": "text?",
    "planned_date": "date?",
    "planned_load": "float?",
    "status": "text",
    "late": "bool",
    "delivered_on": "date?",
    "delivered_load": "float?",
    "returned": "float?",
    "doubt_days": "int",
    "kind": "text",
    "changed_by": "text",
    "run_id": "int?",
}

OrderStatus = Literal["sent", "delivered", "cancelled", "lapsed", "unsent"]
OrderKind = Literal["planned", "added", "extra"]
ChangedBy = Literal["plan", "sheet", "carrier", "balances", "person", "time"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Order:
    """An order as it stands now.

    order_id      0 until it is in the book
    order_date    the morning on which it went out
    date, load    the visit that was ordered
    notes         the count of each denomination, as in the plan; None if a person changed the load
    planned_date  what the plan wanted, with `planned_load`; None if the order is not the plan's
    status        `unsent` marks a planned order that a person deleted from the sheet; the view leaves these out
    late          whether it was, or still is, overdue
    doubt_days    how far off `delivered_on` may be, if it was read from balances that were several days apart
    kind          `planned`, `added` by a person, or an `extra` visit that nobody ordered
    changed_by    what gave it its present status or load
    """

    order_id: int = 0
    series_id: str
    site: str | None = None
    currency: str | None = None
    order_date: datetime.date
    date: datetime.date
    load: float
    notes: str | None = None
    planned_date: datetime.date | None = None
    planned_load: float | None = None
    status: OrderStatus = "sent"
    late: bool = False
    delivered_on: datetime.date | None = None
    delivered_load: float | None = None
    returned: float | None = None
    doubt_days: int = 0
    kind: OrderKind
    changed_by: ChangedBy
    run_id: int | None = None

    @property
    def is_confirmed(self) -> bool:
        return self.status == "delivered" and self.changed_by == "carrier"

    @property
    def is_edited(self) -> bool:
        """Whether it differs from what the plan wanted."""
        return (self.date, self.load) != (self.planned_date, self.planned_load)

    @property
    def delivery(self) -> tuple[datetime.date, float]:
        """The day and the load of a delivered order."""
        assert self.delivered_on is not None
        assert self.delivered_load is not None
        return self.delivered_on, self.delivered_load


class Book:
    """The open orders and the recent ones, in memory. Whatever is added or changed is listed in `changes`.

    `last_id` is the greatest id in the whole book, or 0 if it is empty.
    """

    def __init__(self, orders: Iterable[Order] = (), last_id: int = 0) -> None:
        self.last_id = last_id
        self.changes: list[Order] = []
        self._by_machine: defaultdict[str, dict[int, Order]] = defaultdict(dict)
        for order in orders:
            self._by_machine[order.series_id][order.order_id] = order

    def __iter__(self) -> Iterator[Order]:
        return iter([order for orders in self._by_machine.values() for order in orders.values()])

    def of(self, series_id: str) -> list[Order]:
        """A machine's orders, in the order of their dates."""
        return sorted(self._by_machine[series_id].values(), key=lambda order: (order.date, order.order_id))

    def add(self, order: Order) -> Order:
        """The order as it was entered, with the next id."""
        self.last_id += 1
        return self._put(replace(order, order_id=self.last_id))

    def change(self, order: Order, **fields: Any) -> Order:
        changed = replace(order, **fields)
        return order if changed == order else self._put(changed)

    def _put(self, order: Order) -> Order:
        self._by_machine[order.series_id][order.order_id] = order
        self.changes.append(order)
        return order


@dataclass(frozen=True)
class BookEntry:
    """What a morning writes in the book, in the transaction that publishes its plan.

    since     the earliest date of the closed orders that `apply` needs
    apply     makes the morning's changes. It gets the book as it is then, which another process may have changed
    balances  rows for cashcast_book_balances
    terms     the sets of terms that those rows name, by their ids
    """

    since: datetime.date
    apply: Callable[[Book], object]
    balances: "pd.DataFrame"
    terms: Mapping[str, Mapping[str, object]]
