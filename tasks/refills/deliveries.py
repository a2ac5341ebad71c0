"""The carrier's confirmations that each plan reads first, from a file or from the user's own table."""

from collections.abc import Iterable
from datetime import date, timedelta

import pandas as pd

from cashcast.notices import Notice
from cashcast.pipeline.book import LOOK_BACK
from cashcast.pipeline.book.confirmations import Confirmation, deliveries_form, read_confirmations
from cashcast.pipeline.book.visits import known_machines
from cashcast.pipeline.refills.machines import Machines
from cashcast.results import SERIES
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.databases import existing_store
from cashcast.tasks.refills.inputs import find_machines
from cashcast.tasks.user_tables import find_user_table


def find_confirmations(
    store: Store, settings: Settings, machines: Machines, forecast_ids: Iterable[str], as_of: date
) -> tuple[list[Confirmation], list[Notice]]:
    """A carrier's table may hold years. Rows far older than the book's last morning were read on earlier ones."""
    refill = settings.refill
    table = find_user_table(deliveries_form(refill), refill.deliveries, refill.deliveries_table, settings)
    if table is None:
        return [], []
    span = store.book.span()
    since = min(as_of, span[1] if span else as_of) - LOOK_BACK
    listed = {"series_id": machines.ids} | {name: getattr(machines, name) for name in ("capacity", "site", "currency")}
    known = known_machines(pd.DataFrame(listed), forecast_ids)
    return read_confirmations(table, known, as_of + timedelta(days=1), since), table.notices


def check_deliveries(settings: Settings) -> None:
    """Before a run, so that a fault in the carrier's file stores nothing."""
    refill = settings.refill
    if not (refill.is_given and refill.deliveries):
        return
    store = existing_store(settings)
    if store and (run := store.published_run()) and run.as_of:
        ids = store.read("series", run.id, level=SERIES, columns=["node"])["node"]
        find_confirmations(store, settings, find_machines(settings), ids, max(run.as_of, date.today()))
    elif table := find_user_table(deliveries_form(refill), refill.deliveries, None, settings):
        table.usable()
