"""`cashcast export`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cashcast.cli.console import busy, say
from cashcast.cli.options import Config, Db, RunId, Set, option

if TYPE_CHECKING:
    import pandas as pd

    from cashcast.runs import Run
    from cashcast.sql import Store

Table = Literal[
    "forecasts",
    "cash_needs",
    "series",
    "history",
    "drivers",
    "candidates",
    "masked",
    "autocorrelations",
    "effects",
    "accuracy",
    "scores",
    "notices",
]
What = Annotated[
    Table,
    typer.Option(
        metavar="TABLE",
        help="forecasts, cash_needs, series or history; or a run's drivers, candidates, masked, autocorrelations, "
        "effects, accuracy or notices; or a backtest's scores.",
    ),
]


def export(
    out: Annotated[Path, option("--out", "FILE", "The file to write: .csv, .tsv, .xlsx or .parquet.")],
    db: Db = None,
    what: What = "forecasts",
    run_id: RunId = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Write results, or the stored history, to CSV, Excel or Parquet."""
    from cashcast.cli.stored import chosen_run, refuse_overwrite
    from cashcast.files import write_table
    from cashcast.settings.loading import load_settings
    from cashcast.tasks.databases import open_store

    store = open_store(load_settings(config, assignments or (), {"db": db}), create=False)
    refuse_overwrite(store, out)
    if what == "history":
        frames, name = store.history(), "history"
    else:
        run = chosen_run(store, run_id, "backtest" if what == "scores" else "forecast")
        frames, name = _frames(store, run, what), f"run {run.id}'s {what}"
    with busy("Write the file"):
        rows = write_table(frames, out)
    say(f"Wrote {rows:,} rows of {name} to {out}.")


def _frames(store: "Store", run: "Run", table: str) -> Iterator["pd.DataFrame"]:
    """With the run's `run_id` and `as_of`, as in the views."""
    import pandas as pd

    return (frame.assign(run_id=run.id, as_of=pd.Timestamp(str(run.as_of))) for frame in store.stream(table, run.id))
