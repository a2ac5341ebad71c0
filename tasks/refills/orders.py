"""What a person does to the order book: send, confirm and cancel. Each is one transaction."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from cashcast.book import Order
from cashcast.errors import InputError
from cashcast.notices import Notice
from cashcast.pipeline.book import LOOK_BACK, sending
from cashcast.pipeline.book.confirmations import confirm, deliveries_form, read_confirmations, surprises
from cashcast.pipeline.book.sending import PlannedOrders, Sending
from cashcast.pipeline.book.sheet import read_sheet, send_sheet, sheet_form
from cashcast.pipeline.book.visits import known_machines
from cashcast.plan import Plan
from cashcast.results import SERIES
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.refills.replanning import published_run, with_settings_of
from cashcast.tasks.user_tables import find_user_table


@dataclass(frozen=True)
class Confirmed:
    """`changes` are the orders that the confirmations changed or added. The other rows were known."""

    rows: int
    changes: list[Order]
    notices: list[Notice]


def send(store: Store, settings: Settings, file: Path | None = None) -> tuple[Plan, Sending, list[Notice]]:
    """Record the published plan's orders of its morning as sent, or else the rows of the edited sheet."""
    run, plan = _published_plan(store)
    planned = PlannedOrders.of(plan, run.id, run.last_order_seen, date.today())
    table = find_user_table(sheet_form(plan), file, None, with_settings_of(run, settings)[0]) if file else None
    if table is None:
        with store.book.editing(plan.morning - LOOK_BACK) as book:
            return plan, sending.send_plan(book, planned), []
    sheet = read_sheet(table, plan, _known(store, run))
    with store.book.editing(sheet.morning - LOOK_BACK) as book:
        return plan, send_sheet(book, planned, sheet), table.notices


def deliver(store: Store, settings: Settings, file: Path) -> Confirmed:
    """Record the carrier's confirmations, however old they are."""
    run = published_run(store)
    assert run.as_of is not None
    settings, _ = with_settings_of(run, _with_deliveries(settings, file))
    table = find_user_table(deliveries_form(settings.refill), file, None, settings)
    assert table is not None
    span = store.book.span()
    morning = (span[1] if span else run.as_of) + timedelta(days=1)
    confirmations = read_confirmations(table, _known(store, run), morning)
    first = min((each.visit.date for each in confirmations), default=morning)
    with store.book.editing(first - 2 * LOOK_BACK) as book:
        confirm(book, confirmations)
    warnings = [Notice("refill", warning) for warning in surprises(book.changes)]
    return Confirmed(len(confirmations), book.changes, table.notices + warnings)


def cancel(store: Store, order_ids: Collection[int]) -> list[Order]:
    with store.book.editing(date.max, order_ids) as book:
        return sending.cancel(book, order_ids)


def _published_plan(store: Store) -> tuple[Run, Plan]:
    """The run is read before and after its plan, so that the two belong together even if a plan is being replaced."""
    while True:
        run = published_run(store)
        plan = Plan.read(store.results(run.id))
        if plan is None:
            raise InputError(f"Run {run.id} has no refill plan. Make one with `cashcast refills --machines FILE`.")
        if store.published_run() == run:
            return run, plan


def _with_deliveries(settings: Settings, file: Path) -> Settings:
    refill = settings.refill.model_copy(update={"deliveries": file, "deliveries_table": None})
    return settings.model_copy(update={"refill": refill})


def _known(store: Store, run: Run) -> pd.DataFrame:
    series = store.read("series", run.id, level=SERIES, columns=["node"])
    return known_machines(store.read("machines", run.id), series["node"])
