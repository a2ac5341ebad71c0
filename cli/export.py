"""`cashcast export`."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cashcast.cli.console import busy, say, warn
from cashcast.cli.options import RunId, SettingsOptions, option
from cashcast.errors import InputError
from cashcast.results import PLAN_TABLES, SERIES

if TYPE_CHECKING:
    import pandas as pd

    from cashcast.runs import Run
    from cashcast.sql import Store

Table = Literal[
    "forecasts",
    "cash_needs",
    "series",
    "history",
    "orders",
    "order_book",
    "refill_outlook",
    "vault",
    "at_risk",
    "machines",
    "drivers",
    "candidates",
    "masked",
    "autocorrelations",
    "effects",
    "accuracy",
    "patterns",
    "scores",
    "refill_scores",
    "machine_scores",
    "notices",
]
What = Annotated[
    Table,
    typer.Option(
        metavar="TABLE",
        help="forecasts, cash_needs, series, history or order_book; "
        "a plan's orders, refill_outlook, vault, at_risk or machines; "
        "a run's drivers, patterns, candidates, masked, autocorrelations, effects, accuracy or notices; "
        "or a backtest's scores, refill_scores or machine_scores.",
    ),
]


def export(
    *,
    out: Annotated[Path, option("--out", "FILE", "The file to write: .csv, .tsv, .xlsx or .parquet.")],
    what: What = "forecasts",
    run_id: RunId = None,
    given: SettingsOptions,
) -> None:
    """Write results, the stored history or the order book to CSV, Excel or Parquet."""
    from cashcast.cli.stored import chosen_run, refuse_overwrite
    from cashcast.files import write_table
    from cashcast.tasks.databases import open_store

    store = open_store(given.load(), create=False)
    refuse_overwrite(store, out)
    if run_id is not None and what in ("history", "order_book"):
        warn(f"--run is not used, since the {what.replace('_', ' ')} belongs to no run.")
    if what == "history":
        frames, name = store.history(), "history"
    elif what == "order_book":
        frames, name = store.book.orders(), "the order book"
    else:
        run = chosen_run(store, run_id, "backtest" if what.endswith("scores") else "forecast")
        _check_refills(store, run, what)
        frames, name = _frames(store, run, what), f"run {run.id}'s {what}"
    with busy("Write the file"):
        rows = write_table(frames, out)
    say(f"Wrote {rows:,} rows of {name} to {out}.")


def _frames(store: "Store", run: "Run", table: str) -> Iterator["pd.DataFrame"]:
    """With the run's `run_id` and `as_of`, as in the views."""
    import pandas as pd

    from cashcast.files.output.orders import order_sheet

    frames = (frame.assign(run_id=run.id, as_of=pd.Timestamp(str(run.as_of))) for frame in store.stream(table, run.id))
    if table != "orders":
        return frames
    parents = store.read("series", run.id, level=SERIES, columns=["node", "parent"]).set_index("node")["parent"]
    return iter([order_sheet(pd.concat(frames, ignore_index=True), parents if run.levels else None)])


def _check_refills(store: "Store", run: "Run", table: str) -> None:
    """An empty file must not pass for a day with no orders, nor an old plan for today's."""
    if table in ("refill_scores", "machine_scores") and store.read(table, run.id).empty:
        raise InputError(f"Backtest {run.id} did not replay refills. Run `cashcast backtest --refills`.")
    if table in PLAN_TABLES:
        from cashcast.tasks.refills.stored import out_of_date

        dates = store.read("machines", run.id, columns=["balance_date"])["balance_date"]
        if dates.empty:
            raise InputError(f"Run {run.id} has no refill plan. Make one with `cashcast refills --machines FILE`.")
        if late := out_of_date(dates.iloc[0].date()):
            warn(late)
        book = store.book.read(date.max) if table == "orders" else ()
        earlier = [order for order in book if order.order_id <= run.last_order_seen]
        if sent := sum(order.order_date > dates.iloc[0].date() for order in earlier):
            warn(
                f"This file leaves out the orders that were sent this morning before its plan was made: {sent:,}. "
                "They are in `cashcast export --what order_book`."
            )
