"""A plan's orders go into the book, and a person takes orders back."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from cashcast.book import Book, Order
from cashcast.errors import InputError
from cashcast.pipeline.book.visits import named, names_of
from cashcast.plan import Plan


@dataclass(frozen=True)
class PlannedOrders:
    """A plan's orders before they have ids.

    mornings         the days whose orders go out now. The plan's other orders wait for a later morning
    last_order_seen  the greatest id in the book when the plan was made
    """

    orders: tuple[Order, ...]
    mornings: frozenset[date]
    run_id: int
    last_order_seen: int

    @classmethod
    def of(cls, plan: Plan, run_id: int, last_order_seen: int, today: date | None = None) -> "PlannedOrders":
        """With `today`, that day's orders go out too, as when Friday's balances are all there is on Monday."""
        rows = plan.orders.sort_values(["date", "site", "series_id"])
        text = (names_of(rows[name]) for name in ("site", "currency", "notes"))
        orders = (
            Order(
                series_id=name,
                site=site,
                currency=currency,
                order_date=order_date.date(),
                date=day.date(),
                load=load,
                notes=notes,
                planned_date=day.date(),
                planned_load=load,
                kind="planned",
                changed_by="plan",
                run_id=run_id,
            )
            for name, order_date, day, load, site, currency, notes in zip(
                rows["series_id"], rows["order_date"], rows["date"], rows["load"].tolist(), *text, strict=True
            )
        )
        return cls(tuple(orders), frozenset({plan.morning, today or plan.morning}), run_id, last_order_seen)

    @property
    def due(self) -> list[Order]:
        return [order for order in self.orders if order.order_date in self.mornings]

    def since_planned(self, book: Book, series_id: str) -> list[Order]:
        """What has been ordered or deleted for a machine since the plan was made, and so is unknown to the plan."""
        return [each for each in book.of(series_id) if each.order_id > self.last_order_seen and each.kind != "extra"]


@dataclass
class Sending:
    """What was done with a plan's orders, or with a sheet's rows. `deleted` ones had not been sent yet."""

    sent: list[Order] = field(default_factory=list)
    changed: list[Order] = field(default_factory=list)
    deleted: list[Order] = field(default_factory=list)
    cancelled: list[Order] = field(default_factory=list)
    unchanged: int = 0
    warnings: list[str] = field(default_factory=list)


def send_plan(book: Book, planned: PlannedOrders) -> Sending:
    """A machine that has had an order since the plan was made gets no other. So sending again changes nothing."""
    sending, left_out = Sending(), []
    for order in planned.due:
        is_on_order = any(each.date == order.date and each.status == "sent" for each in book.of(order.series_id))
        since = planned.since_planned(book, order.series_id)
        if is_on_order or since:
            sending.unchanged += 1
        else:
            sending.sent.append(book.add(order))
        if since and all(each.status == "unsent" for each in since):
            left_out.append(order)
    if left_out:
        sending.warnings.append(
            f"A sheet left out these orders, so they are not recorded: {named(left_out)}. If they did go out, send "
            "a sheet that has them."
        )
    return sending


def cancel(book: Book, order_ids: Collection[int]) -> list[Order]:
    """The orders that were not cancelled before.

    An extra visit can be cancelled too, as can a delivery that was only read from the balances.
    """
    orders = {order.order_id: order for order in book if order.status != "unsent"}
    cancelled = []
    for order_id in sorted(set(order_ids)):
        if (order := orders.get(order_id)) is None:
            raise InputError(f"There is no order {order_id}. `cashcast export --what order_book` lists the orders.")
        if order.is_confirmed and order.kind != "extra":
            raise InputError(
                f"Order {order_id} cannot be cancelled: the carrier confirmed it on {order.delivered_on}. "
                "To correct its load, give that day's row again to `cashcast orders deliver`."
            )
        if order.status != "cancelled":
            undelivered = {"delivered_on": None, "delivered_load": None, "doubt_days": 0}
            cancelled.append(book.change(order, status="cancelled", changed_by="person", **undelivered))
    return cancelled
