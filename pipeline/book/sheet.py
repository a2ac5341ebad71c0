"""The order sheet comes back as a person has edited it: loads or days changed, rows deleted, rows added."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from cashcast.book import Book, Order
from cashcast.frames import shown
from cashcast.frequency import day_date, day_number
from cashcast.notices import Notice
from cashcast.pipeline.book.sending import PlannedOrders, Sending
from cashcast.pipeline.book.visits import VISIT_HEADINGS, Visit, named, usable_visits
from cashcast.plan import Plan
from cashcast.plan_columns import PLAN_COLUMNS
from cashcast.rows import NO_DAY
from cashcast.user_tables import Form, Heading, Holds, UserTable

_NOTES_OF = "notes_of_"
_FURTHEST_VISIT = 91  # No plan looks more days ahead than this, so a later date is a slip.


@dataclass(frozen=True)
class OrderSheet:
    """The rows of a sheet.

    order_dates  for each row of the table, the morning that the export gave it, or None if a person wrote the row
    is_old       whether it was exported on an earlier morning than the plan's
    """

    visits: list[Visit]
    order_dates: list[date | None]
    morning: date
    is_old: bool


def sheet_form(plan: Plan) -> Form:
    """The counts of notes are read only to check them. The export's other columns are known, and are not read."""
    notes = {pair.split("=")[0] for mix in plan.orders["notes"].dropna() for pair in mix.split(", ")}
    counts = [Heading(f"{_NOTES_OF}{note}", Holds.AMOUNT) for note in sorted(notes)]
    headings = (*VISIT_HEADINGS, Heading("order_date", Holds.DATE), *counts)
    return Form("the orders", "order for", headings, ("group", "run_id", "as_of", *PLAN_COLUMNS["orders"]))


def read_sheet(table: UserTable, plan: Plan, machines: pd.DataFrame) -> OrderSheet:
    """From the rows of `sheet_form`. `machines` is from `known_machines`."""
    days, order_days, morning = table.days("date"), table.days("order_date"), day_number(plan.morning)
    exported = order_days[order_days != NO_DAY]
    is_old = bool(len(exported) and np.median(exported) < morning)
    if is_old:
        morning = int(exported.min())
    table.blame(
        days < morning,
        lambda _: (
            f"it is dated before the morning of {day_date(morning)}. A past visit is for `cashcast orders deliver`"
        ),
    )
    table.blame(days > morning + _FURTHEST_VISIT, lambda _: f"it is dated more than {_FURTHEST_VISIT} days ahead")
    twice = pd.DataFrame({"id": table["series_id"], "day": days}).duplicated().to_numpy()
    table.blame(twice, lambda _: "the machine has another order on that day")
    table.notices += _check_notes(table)
    order_dates = [None if day == NO_DAY else day_date(day) for day in order_days.tolist()]
    return OrderSheet(usable_visits(table, machines), order_dates, day_date(morning), is_old)


def _check_notes(table: UserTable) -> list[Notice]:
    """A person who changes a load may forget its notes, or the other way round."""
    counted = np.zeros(len(table))
    for name in table.given:
        if name.startswith(_NOTES_OF):
            counted += float(name.removeprefix(_NOTES_OF)) * np.nan_to_num(table[name])
    return [
        Notice(
            "refill",
            f"The notes for {shown(table['series_id'][row])} add up to {counted[row]:,.10g}, but its load of "
            f"{table['load'][row]:,.10g} is what is recorded. Make sure that the carrier goes by the load.",
        )
        for row in np.flatnonzero((counted > 0) & ~np.isclose(counted, table["load"])).tolist()
    ]


def send_sheet(book: Book, planned: PlannedOrders, sheet: OrderSheet) -> Sending:
    """Every row is recorded as it stands. A row that is in the book already is corrected, and never doubled."""
    sending = Sending()
    if sheet.is_old:
        planned = replace(planned, orders=(), last_order_seen=0)
    wanted = {order.series_id: order for order in planned.orders}
    rows = {(visit.series_id, visit.date) for visit in sheet.visits}
    # A sheet that shares no order with those sent may be another part of the morning's, such as another carrier's.
    is_new_version = not rows or any((order.series_id, order.date) in rows for order in book if order.status == "sent")

    for visit in sheet.visits:
        own = planned.since_planned(book, visit.series_id)
        was_exported = sheet.order_dates[visit.row] is not None and not sheet.is_old
        if was_exported and visit.series_id not in wanted:  # The row comes from an earlier plan of this morning.
            own += [each for each in book.of(visit.series_id) if _went_out(each, sheet.morning)]
        movable = [
            order
            for order in own
            if order.kind == "planned" and (order.series_id, order.date) not in rows
            if was_exported or order.status == "unsent"
        ]
        if order := _on_same_day(book, visit, own) or next(iter(movable), None):
            _correct(book, order, visit, sending)
            continue
        order = wanted.get(visit.series_id)
        is_taken = any(each.kind == "planned" for each in own)
        if order and not is_taken and (order.date == visit.date or (order.series_id, order.date) not in rows):
            order = _edited(order, visit)
        else:
            order = _added(visit, planned.run_id)
        sending.sent.append(book.add(replace(order, order_date=sheet.morning, changed_by="sheet")))

    listed = {visit.series_id for visit in sheet.visits}
    is_only_an_addition = listed and not any(sheet.order_dates) and listed.isdisjoint(wanted)
    if not is_only_an_addition:
        _delete_missing(book, planned, listed, is_new_version, sending)
    others = [order for order in book if _went_out(order, sheet.morning) and (order.series_id, order.date) not in rows]
    sending.warnings += _warnings(sheet, sending, others if is_new_version else [])
    return sending


def _went_out(order: Order, morning: date) -> bool:
    return order.status == "sent" and order.order_date == morning


def _on_same_day(book: Book, visit: Visit, since_planned: Sequence[Order]) -> Order | None:
    """An order that was cancelled before the plan was made does not count, since the plan may want it again."""
    found = [
        order
        for order in book.of(visit.series_id)
        if order.date == visit.date and order.kind != "extra"
        if order.status not in ("cancelled", "unsent") or order in since_planned
    ]
    return found[-1] if found else None


def _correct(book: Book, order: Order, visit: Visit, sending: Sending) -> None:
    """A sheet can bring back what a sheet deleted. It cannot undo a delivery, a lapse or `orders cancel`."""
    edited = _edited(order, visit)
    was_deleted = order.status in ("cancelled", "unsent") and order.changed_by == "sheet"
    if was_deleted or (order.status == "sent" and edited != order):
        fields = {"date": edited.date, "load": edited.load, "notes": edited.notes}
        corrected = book.change(order, status="sent", changed_by="sheet", **fields)
        (sending.sent if was_deleted else sending.changed).append(corrected)
        return
    sending.unchanged += 1
    if edited != order or order.status == "cancelled":
        sending.warnings.append(f"The row for {named([order])} changes nothing, since that order is {order.status}.")


def _edited(order: Order, visit: Visit) -> Order:
    if np.isclose(visit.load, order.load, rtol=1e-12, atol=0):  # A spreadsheet keeps only 15 digits.
        return replace(order, date=visit.date)
    return replace(order, date=visit.date, load=visit.load, notes=None)


def _added(visit: Visit, run_id: int) -> Order:
    return Order(
        series_id=visit.series_id,
        site=visit.site,
        currency=visit.currency,
        order_date=visit.date,
        date=visit.date,
        load=visit.load,
        kind="added",
        changed_by="sheet",
        run_id=run_id,
    )


def _delete_missing(book: Book, planned: PlannedOrders, listed: set[str], cancel_sent: bool, sending: Sending) -> None:
    """Deal with this morning's planned orders whose machines are not `listed` on the sheet."""
    for order in planned.due:
        if order.series_id in listed:
            continue
        own = planned.since_planned(book, order.series_id)
        if not own:
            sending.deleted.append(book.add(replace(order, status="unsent", changed_by="sheet")))
        for each in own:
            if cancel_sent and each.status == "sent" and each.kind == "planned":
                sending.cancelled.append(book.change(each, status="cancelled", changed_by="sheet"))


def _warnings(sheet: OrderSheet, sending: Sending, others: Sequence[Order]) -> list[str]:
    emptied = [order for order in (*sending.sent, *sending.changed) if order.load == 0 and order.planned_load != 0]
    messages = (
        (
            sending.sent if sheet.is_old else [],
            f"The sheet is that of {sheet.morning}, whose plan has been replaced, so these count as added by a person",
        ),
        (sending.cancelled, "These were sent before and are not on the sheet, so they are cancelled. Tell the carrier"),
        (others, "These also went out this morning and stay open. To take one back, use `cashcast orders cancel`"),
        (emptied, "A load of 0 is a visit, which in swap mode empties the machine. To send no van, delete the row"),
    )
    return [f"{message}: {named(orders)}." for orders, message in messages if orders]
