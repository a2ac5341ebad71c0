"""`cashcast orders`: the commands that keep the order book."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cashcast.cli.console import say, show_notices, warn
from cashcast.cli.options import SettingsOptions
from cashcast.cli.refills import RefillFileOptions

if TYPE_CHECKING:
    from cashcast.book import Order
    from cashcast.settings.operations import Settings
    from cashcast.sql import Store

HELP = "Keep the order book: record what was sent and what was delivered, or cancel an order."

SheetFile = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="The exported orders, as you edited them.", show_default=False)
]
DeliveriesFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="The carrier's confirmations.", show_default=False)
]
OrderIds = Annotated[
    list[int], typer.Argument(metavar="ORDER_ID...", help="The ids that the order book gives.", show_default=False)
]


def send(*, file: SheetFile = None, reading: RefillFileOptions, given: SettingsOptions) -> None:
    """Record this morning's orders as sent, so that later plans count on them.

    With no FILE, these are the published plan's. Sending again changes nothing.
    """
    from cashcast.report.wording import count
    from cashcast.tasks.databases import open_store
    from cashcast.tasks.refills import orders

    settings = given.load(reading.flags)
    store = open_store(settings, create=False)
    plan, done, notices = orders.send(store, settings, file)
    show_notices(notices)
    for warning in done.warnings:
        warn(warning)
    edited = [order for order in done.sent if order.kind == "planned" and order.is_edited]
    added = [order for order in done.sent if order.kind == "added"]
    say(f"Recorded {_orders(done.sent)} as sent on {plan.morning:%a %Y-%m-%d}{_cash(done.sent)}.")
    for label, number, text in (
        ("Edited", len(edited), "with another load or day than the plan's"),
        ("Added", len(added), "that the plan did not have"),
        ("Deleted", len(done.deleted), "of the plan that the sheet leaves out"),
        ("Changed", len(done.changed), "sent before"),
        ("Cancelled", len(done.cancelled), "sent before"),
        ("As before", done.unchanged, "that the book had dealt with already"),
        ("Waiting", 0 if file else len(plan.later_orders), "for a later morning"),
    ):
        if number:
            say(f"  {label:<10} {count(number, 'order')} {text}")
    _renew_copy(store, settings)


def deliver(*, file: DeliveriesFile, reading: RefillFileOptions, given: SettingsOptions) -> None:
    """Record the carrier's confirmations.

    The file has the columns series_id, date and load, and may have returned. A row that matches no order is an extra
    visit. Giving a row again changes nothing.
    """
    from cashcast.report.wording import count
    from cashcast.tasks.databases import open_store
    from cashcast.tasks.refills import orders

    settings = given.load(reading.flags)
    store = open_store(settings, create=False)
    confirmed = orders.deliver(store, settings, file)
    show_notices(confirmed.notices)
    extra = sum(order.kind == "extra" for order in confirmed.changes)
    late = sum(order.late for order in confirmed.changes)
    say(
        f"Read {count(confirmed.rows, 'confirmation')}: {len(confirmed.changes) - extra:,} delivered an order "
        f"({late:,} late), {extra:,} matched none, and {confirmed.rows - len(confirmed.changes):,} were known."
    )
    _renew_copy(store, settings)


def cancel(*, order_ids: OrderIds, given: SettingsOptions) -> None:
    """Cancel orders, so that later plans no longer count on them.

    `cashcast export --what order_book` gives their ids. The carrier is not told.
    """
    from cashcast.pipeline.book.visits import named
    from cashcast.tasks.databases import open_store
    from cashcast.tasks.refills import orders

    settings = given.load()
    store = open_store(settings, create=False)
    if cancelled := orders.cancel(store, order_ids):
        say(f"Cancelled {_orders(cancelled)}: {named(cancelled)}.")
        say("The next plan may order them again. To keep vans from a machine, mark it `out_of_service`.")
    else:
        say("Those orders were cancelled before.")
    _renew_copy(store, settings)


COMMANDS = (send, deliver, cancel)


def _orders(orders: Sequence["Order"]) -> str:
    from cashcast.report.wording import count

    return count(len(orders), "order")


def _cash(orders: Sequence["Order"]) -> str:
    import pandas as pd

    from cashcast.plan import Cash
    from cashcast.report.wording import amount

    rows = pd.DataFrame([(order.load, order.currency) for order in orders], columns=["load", "currency"])
    return f", with {Cash.of(rows).text(amount)}" if orders else ""


def _renew_copy(store: "Store", settings: "Settings") -> None:
    from cashcast.tasks.refills.replanning import renew_copy

    if run := store.published_run():
        for warning in renew_copy(store, run, settings):
            warn(warning)
