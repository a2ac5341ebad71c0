"""`cashcast runs`."""

from typing import TYPE_CHECKING, Annotated

import typer

from cashcast.cli.console import say, say_table
from cashcast.cli.options import SettingsOptions

if TYPE_CHECKING:
    from cashcast.runs import Run

Limit = Annotated[
    int, typer.Option(metavar="N", min=0, max=1_000_000, help="List at most this many runs, or all of them with 0.")
]


def runs(*, limit: Limit = 50, given: SettingsOptions) -> None:
    """List the runs in the store, newest first.

    The one that the views show has the status "published". One that was kept from them is "withheld".
    """
    from cashcast.tasks.databases import open_store

    store = open_store(given.load(), create=False)
    if found := store.runs(limit=limit or None):
        headers = ("Run", "Kind", "Status", "Started", "Seconds", "As of", "Horizon")
        say_table(headers, map(_row, found), numeric=("Run", "Seconds", "Horizon"))
        causes = [f"Run {run.id} failed: {run.error}" if run.error else run.withheld for run in found]
        if lines := [" ".join(cause.split()) for cause in causes if cause]:
            say("\n".join(["", *lines]))
    else:
        say(f"There are no runs in {store} yet.")


def _status(run: "Run") -> str:
    if run.withheld:
        return "withheld"
    return "published" if run.published else run.status


def _row(run: "Run") -> tuple[str, ...]:
    return (
        str(run.id),
        run.kind,
        _status(run),
        f"{run.started_at.astimezone():%Y-%m-%d %H:%M}",
        f"{(run.finished_at - run.started_at).total_seconds():,.0f}" if run.finished_at else "",
        str(run.as_of or ""),
        str(run.horizon or ""),
    )
