"""A plan for a run in the store, made with the order book's help."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from cashcast.book import Book, BookEntry
from cashcast.frequency import day_number
from cashcast.notices import Notice
from cashcast.pipeline.book import LOOK_BACK
from cashcast.pipeline.book.confirmations import Confirmation
from cashcast.pipeline.book.morning import Bookkeeping, CountedOn, find_stretches
from cashcast.pipeline.book.outflows import known_outflows
from cashcast.pipeline.book.readings import Stretch
from cashcast.pipeline.book.sending import PlannedOrders, send_plan
from cashcast.pipeline.book.terms import stored_terms
from cashcast.pipeline.refills.demand import NEEDED, Demand, check_horizon
from cashcast.pipeline.refills.machines import Machines
from cashcast.pipeline.refills.placed import NONE_PLACED
from cashcast.pipeline.refills.planning import day_of_balances, plan_morning
from cashcast.pipeline.refills.plausibility import against_forecast
from cashcast.pipeline.refills.service import service_days
from cashcast.pipeline.threads import worker_count
from cashcast.plan import Plan
from cashcast.results import SERIES
from cashcast.rows import NO_DAY
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.sql import Store
from cashcast.tasks.refills.deliveries import find_confirmations
from cashcast.tasks.refills.inputs import find_machines, find_placed

_HISTORIES_AT_ONCE = 10_000  # These take some tens of megabytes.


@dataclass(frozen=True)
class Draft:
    """A plan that is not stored yet, and what its morning will write in the book if it is published."""

    plan: Plan
    last_order_seen: int
    entry: BookEntry


def stored_demand(store: Store, run: Run) -> Demand:
    assert run.as_of is not None
    assert run.frequency is not None
    check_horizon(run.horizon, daily=run.frequency.unit == "D")
    tables = {name: store.read(name, run.id, level=SERIES, columns=columns) for name, columns in NEEDED.items()}
    return Demand.of(tables, run.as_of)


def stored_histories(store: Store, run_id: int, ids: pd.Index) -> Iterator[pd.DataFrame]:
    for start in range(0, len(ids), _HISTORIES_AT_ONCE):
        yield store.read("histories", run_id, level=SERIES, nodes=ids[start : start + _HISTORIES_AT_ONCE].tolist())


def make_plan(
    store: Store, run_id: int, demand: Demand, series: pd.DataFrame, settings: Settings, as_of: date | None = None
) -> Draft:
    """Read the machines, the deliveries and the book, and plan from the balances of `as_of`. Nothing is stored."""
    refill, categories = settings.refill, settings.calendar.holiday_categories
    machines = find_machines(settings)
    placed = find_placed(settings, machines)
    checked, _ = against_forecast(machines, NONE_PLACED, demand, as_of)
    day = day_of_balances(demand, checked, as_of)

    confirmations, notices = find_confirmations(
        store, settings, checked, series["node"][series["level"] == SERIES], day
    )
    since = min([day, *(each.visit.date for each in confirmations)]) - 2 * LOOK_BACK
    book = store.book.read(since)
    last_order_seen = book.last_id
    morning = _morning(store, run_id, book, _with_balances(checked, day), demand, confirmations, day, settings)
    misdated: set[str] = set()
    if not (as_of or settings.as_of) and (warning := out_of_date(day)):
        remedy = "If the balances are newer, date them in a column as_of, or use `cashcast refills --as-of`."
        if book.last_id and (misdated := _restated_without_a_date(store, checked, day)):
            morning = replace(morning, stretches=[each for each in morning.stretches if each.series_id not in misdated])
            remedy += " The order book keeps the balances that it had for that day."
        notices.insert(0, Notice("refill", f"{warning} {remedy}"))
    morning.update(book)
    if refill.placed or refill.placed_table:
        vans = CountedOn(placed, NONE_PLACED, NONE_PLACED)
    else:
        vans = morning.counted_on(book)
        notices += [Notice("refill", warning) for warning in morning.warnings(book)]

    workers = worker_count(settings)
    plan = plan_morning(
        demand,
        series,
        machines,
        vans.placed,
        refill,
        as_of,
        workers,
        categories,
        delivered=vans.delivered,
        late=vans.late,
    )

    to_send = PlannedOrders.of(plan, run_id, last_order_seen, date.today()) if refill.send else None
    terms_ids, terms = stored_terms(morning.machines, _calendars(demand, morning.machines))
    balances = _balances(morning, plan, terms_ids)
    balances = balances[~balances["series_id"].isin(misdated)]
    entry = BookEntry(since, partial(_write_morning, morning, to_send), balances, terms)
    return Draft(_with_notices(plan, notices), last_order_seen, entry)


def out_of_date(balance_date: date) -> str | None:
    """The warning for a plan whose morning has passed."""
    if balance_date + timedelta(days=1) >= date.today():
        return None
    return f"These are not today's orders: the plan starts from the balances of {balance_date}."


def _restated_without_a_date(store: Store, machines: Machines, day: date) -> set[str]:
    """The machines whose undated balance is not the one that the book has for a past `day`, and so may be newer."""
    stored = store.book.balances(day, day).set_index("series_id")["balance"].reindex(machines.ids).to_numpy(float)
    return set(machines.ids[(machines.dated == NO_DAY) & ~np.isnan(stored) & (stored != machines.balance)])


def _with_balances(machines: Machines, day: date) -> Machines:
    """The machines whose balance can be trusted, each with its date."""
    dated = np.where(machines.dated == NO_DAY, day_number(day), machines.dated)
    is_recent = (dated <= day_number(day)) & (dated > day_number(day - LOOK_BACK))
    return replace(machines, dated=dated).take(np.setdiff1d(np.flatnonzero(is_recent), list(machines.faults)))


def _morning(
    store: Store,
    run_id: int,
    book: Book,
    machines: Machines,
    demand: Demand,
    confirmations: list[Confirmation],
    day: date,
    settings: Settings,
) -> Bookkeeping:
    first = min([day - LOOK_BACK, *(order.date for order in book if order.status == "sent")])
    days = np.arange(day_number(first), day_number(day) + 1)
    served = np.zeros((0, len(days)), bool)
    stretches: list[Stretch] = []
    if len(machines.ids):
        served = service_days(machines, _calendars(demand, machines), days, settings.calendar.holiday_categories)
    if len(machines.ids) and (book.last_id or confirmations):  # Without a book, nobody asks what the balances show.
        earlier = store.book.earlier_balances(machines.ids, machines.dated, day - LOOK_BACK)
        start = min((read for read, _ in earlier.values()), default=day)
        outflows = known_outflows(stored_histories(store, run_id, machines.ids), machines.ids, start, day)
        stretches = find_stretches(machines, earlier, outflows, served, demand, day)
    return Bookkeeping(day, machines, served, confirmations, stretches, settings.refill.late_days)


def _calendars(demand: Demand, machines: Machines) -> np.ndarray:
    return demand.calendars_at(demand.rows_of(machines.ids, machines.like))


def _write_morning(morning: Bookkeeping, to_send: PlannedOrders | None, book: Book) -> None:
    morning.update(book)
    if to_send:
        send_plan(book, to_send)


def _balances(morning: Bookkeeping, plan: Plan, terms_ids: list[str]) -> pd.DataFrame:
    machines = morning.machines
    planned_dates = plan.todays_orders.set_index("series_id")["date"].reindex(machines.ids)
    return pd.DataFrame(
        {
            "date": machines.dated.astype("M8[D]").astype("M8[s]"),
            "series_id": machines.ids,
            "balance": machines.balance,
            "capacity": machines.capacity,
            "planned_date": planned_dates.to_numpy(),
            "terms_id": terms_ids,
        }
    )


def _with_notices(plan: Plan, first: list[Notice]) -> Plan:
    """All of a plan's notices get one of its two kinds, by which the store knows what the next plan replaces."""
    notices = [*first, *map(Notice, plan.notices["kind"], plan.notices["message"], plan.notices["node"])]
    rows = [("refill" if each.is_warning else "refill_choice", each.node, each.message) for each in notices]
    return replace(plan, notices=pd.DataFrame(rows, columns=["kind", "node", "message"]))
