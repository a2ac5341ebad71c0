"""The statement and the recent orders, read from the store. It needs no Prefect."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from cashcast.book import ORDER_COLUMNS
from cashcast.errors import InputError
from cashcast.pipeline.book import LOOK_BACK
from cashcast.pipeline.book.ledger import draw_up
from cashcast.pipeline.book.outflows import known_outflows
from cashcast.pipeline.book.statement import make_statement
from cashcast.pipeline.refills.replay import RULE_WARM_UP
from cashcast.runs import Run
from cashcast.sql import Store
from cashcast.statement import Statement
from cashcast.tasks.refills.replanning import published_run
from cashcast.tasks.refills.stored import stored_histories

_DAY = timedelta(days=1)
_RECENT = timedelta(days=7)


def statement(store: Store, first: date | None = None, last: date | None = None) -> Statement:
    """Both dates are inclusive. With neither, it is of the last whole month, and with only `last`, of that month."""
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Give the earlier date first.")
    covered = _covered(store)
    if covered is None:
        raise InputError(
            "The order book has no days to account for yet. It needs a sent order, and the balances of two mornings. "
            "After each plan, run `cashcast orders send`, or set refill.send to true."
        )
    if not (first or last):
        first, last = _last_month(*covered)
    last = last or covered[1]
    first = first or last.replace(day=1)
    if first > covered[1] or last < covered[0]:
        raise InputError(
            f"The order book covers only {covered[0]} to {covered[1]}. Give --from and --to within those days."
        )
    if made := _statement(store, first, last, covered):
        return made
    raise InputError(f"The order book has no balances from {first} to {last}, as no plan was made. Give other days.")


def latest_statement(store: Store, run: Run) -> Statement | None:
    """That of the last whole month, as it stood with the run's plan. None if the book has no day up to then."""
    covered = _covered(store)
    if covered is None or (until := min(_balance_date(store, run), covered[1])) < covered[0]:
        return None
    return _statement(store, *_last_month(covered[0], until), covered)


def recent_orders(store: Store, run: Run) -> pd.DataFrame | None:
    """The orders up to the morning of the run's plan that are open or of its last week, the late ones first."""
    day = _balance_date(store, run)
    orders = [
        [getattr(order, name) for name in ORDER_COLUMNS]
        for order in store.book.read(day - _RECENT + _DAY)
        if order.status != "unsent" and (run.published or order.order_date <= day + _DAY)
    ]
    if not orders:
        return None
    types = {"date": "M8[us]", "date?": "M8[us]", "float?": "float64", "int?": "Int64"}
    table = pd.DataFrame(orders, columns=list(ORDER_COLUMNS))
    table = table.astype({name: types[kind] for name, kind in ORDER_COLUMNS.items() if kind in types})
    return table.sort_values(["late", "date", "order_id"], ascending=[False, True, True], ignore_index=True)


def _covered(store: Store) -> tuple[date, date] | None:
    """The first balance only opens the account, so the days start after it."""
    span = store.book.span()
    if span is None or span[0] == span[1] or not store.book.read(date.max).last_id:
        return None
    return span[0] + _DAY, span[1]


def _last_month(start: date, end: date) -> tuple[date, date]:
    """The last calendar month that is over by `end`. A book that started after it gives its days so far."""
    last = (end + _DAY).replace(day=1) - _DAY
    return (last.replace(day=1), last) if last >= start else (start, end)


def _balance_date(store: Store, run: Run) -> date:
    assert run.as_of is not None
    dates = store.read("machines", run.id, columns=["balance_date"])["balance_date"]
    return dates.iloc[0].date() if len(dates) else run.as_of


def _statement(store: Store, first: date, last: date, covered: tuple[date, date]) -> Statement | None:
    notes = []
    if first < covered[0] or last > covered[1]:
        notes.append(f"The order book covers only {covered[0]} to {covered[1]}, so the other days are left out.")
    first, last = max(first, covered[0]), min(last, covered[1])
    start, end = first - timedelta(days=RULE_WARM_UP), min(last + LOOK_BACK, covered[1])
    balances = store.book.balances(first - LOOK_BACK, end)
    if balances.empty:
        return None
    ids = pd.Index(balances["series_id"].unique()).sort_values()
    run, book = published_run(store), store.book.read(start, until=end + LOOK_BACK)
    is_daily = run.frequency is not None and run.frequency.unit == "D"
    outflows = known_outflows(stored_histories(store, run.id, ids) if is_daily else (), ids, start, end)
    ledger = draw_up(ids, start, outflows, balances, store.book.terms(), book)
    categories = tuple(run.settings.get("calendar", {}).get("holiday_categories") or ())
    made = make_statement(ledger, book, balances, first, last, categories)
    return replace(made, notes=(*notes, *made.notes)) if made.accounts else None
