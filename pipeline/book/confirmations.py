"""The carrier's confirmations, each matched to the order that it fulfils."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum, auto
from math import isclose, isnan

import pandas as pd

from cashcast.book import Book, ChangedBy, Order
from cashcast.frequency import day_number
from cashcast.pipeline.book import LOOK_BACK
from cashcast.pipeline.book.visits import VISIT_HEADINGS, Visit, named, usable_visits
from cashcast.settings.refills import RefillSettings
from cashcast.user_tables import Form, Heading, Holds, UserTable


@dataclass(frozen=True, slots=True)
class Confirmation:
    visit: Visit
    returned: float | None


class Match(IntEnum):
    """Why a confirmation may belong to an order, from the surest reason to the weakest."""

    CONFIRMED_BEFORE = auto()
    AS_ORDERED = auto()
    LATE_WITH_ITS_LOAD = auto()
    ON_ITS_DAY = auto()
    CORRECTS_THAT_DAY = auto()
    SEEN_IN_THE_BALANCES = auto()
    LATE = auto()
    EARLY_WITH_ITS_LOAD = auto()


def deliveries_form(settings: RefillSettings) -> Form:
    headings = (*VISIT_HEADINGS, Heading("returned", Holds.AMOUNT))
    return Form("the deliveries", "delivery to", headings, (), settings.deliveries_columns, "refill.deliveries_columns")


def read_confirmations(
    table: UserTable, machines: pd.DataFrame, morning: date, since: date = date.min
) -> list[Confirmation]:
    """From the rows of `deliveries_form`, of which equal ones count once. `machines` is from `known_machines`."""
    table.blame(table.days("date") > day_number(max(date.today(), morning)), lambda _: "its date is in the future")
    distinct = {}
    for visit in usable_visits(table, machines, since):
        returned = float(table["returned"][visit.row])
        distinct[visit.series_id, visit.date, visit.load] = Confirmation(visit, None if isnan(returned) else returned)
    return [distinct[key] for key in sorted(distinct)]


def confirm(book: Book, confirmations: Sequence[Confirmation]) -> None:
    """The surest matches are made first. A confirmation that is left over is an extra visit."""
    by_machine = defaultdict(list)
    for confirmation in confirmations:
        by_machine[confirmation.visit.series_id].append(confirmation)
    for series_id, waiting in by_machine.items():
        orders = dict(enumerate(book.of(series_id)))
        voided = {(each.date, each.load) for each in orders.values() if _is_voided(each)}
        left = {row: each for row, each in enumerate(waiting) if (each.visit.date, each.visit.load) not in voided}
        pairs = [
            (match, abs(confirmation.visit.date - order.date), row, position)
            for row, confirmation in left.items()
            for position, order in orders.items()
            if (match := _match(order, confirmation.visit))
        ]
        for _, _, row, position in sorted(pairs):
            if row in left and position in orders:
                _record(book, orders.pop(position), left.pop(row))
        for confirmation in left.values():
            add_extra_visit(book, confirmation.visit, "carrier", returned=confirmation.returned)


def _is_voided(order: Order) -> bool:
    """Whether it is an extra visit that a person cancelled. Its row may stay in the carrier's feed for days."""
    return order.kind == "extra" and order.status == "cancelled"


def add_extra_visit(
    book: Book, visit: Visit, changed_by: ChangedBy, returned: float | None = None, doubt_days: int = 0
) -> None:
    order = Order(
        series_id=visit.series_id,
        site=visit.site,
        currency=visit.currency,
        order_date=visit.date,
        date=visit.date,
        load=visit.load,
        status="delivered",
        delivered_on=visit.date,
        delivered_load=visit.load,
        returned=returned,
        doubt_days=doubt_days,
        kind="extra",
        changed_by=changed_by,
    )
    book.add(order)


def surprises(changes: Sequence[Order]) -> list[str]:
    """A warning for each way in which the deliveries among these changes were not as ordered."""
    delivered = [order for order in changes if order.status == "delivered"]
    extra = [order for order in delivered if order.kind == "extra"]
    differing = [order for order in delivered if order.kind != "extra" and not isclose(order.delivery[1], order.load)]
    messages = (
        ([order for order in differing if order.delivery[1] < order.load], "Less cash came than was ordered for"),
        ([order for order in differing if order.delivery[1] > order.load], "More cash came than was ordered for"),
        ([order for order in extra if order.is_confirmed], "A visit that matches no order is recorded for"),
        ([order for order in extra if not order.is_confirmed], "The balances show a visit that nobody ordered, for"),
    )
    return [f"{message} {named(orders)}." for orders, message in messages if orders]


def _match(order: Order, visit: Visit) -> Match | None:
    if order.is_confirmed:
        if order.delivered_on != visit.date:
            return None
        return Match.CONFIRMED_BEFORE if order.delivered_load == visit.load else Match.CORRECTS_THAT_DAY
    if order.status in ("cancelled", "unsent"):
        return None
    has_its_load = isclose(order.load, visit.load)
    if order.date == visit.date:
        return Match.AS_ORDERED if has_its_load else Match.ON_ITS_DAY
    if order.status == "delivered":
        # A carrier may date an evening's visit to the next day. Its load must then show that it is the same one.
        doubt = order.doubt_days + has_its_load
        return Match.SEEN_IN_THE_BALANCES if abs((visit.date - order.delivery[0]).days) <= doubt else None
    if visit.date < order.date:
        return Match.EARLY_WITH_ITS_LOAD if has_its_load and visit.date >= order.order_date else None
    if visit.date - order.date > LOOK_BACK:
        return None
    if has_its_load:
        return Match.LATE_WITH_ITS_LOAD
    return Match.LATE if order.status == "sent" else None


def _record(book: Book, order: Order, confirmation: Confirmation) -> None:
    visit = confirmation.visit
    if order.kind == "extra":  # Nothing was ordered, so the visit is its own order.
        fields = {"order_date": visit.date, "date": visit.date, "load": visit.load}
    else:
        fields = {"late": visit.date > order.date}
    book.change(
        order,
        status="delivered",
        delivered_on=visit.date,
        delivered_load=visit.load,
        returned=order.returned if confirmation.returned is None else confirmation.returned,
        doubt_days=0,
        changed_by="carrier",
        **fields,
    )
