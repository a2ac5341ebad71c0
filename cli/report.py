"""`cashcast report`."""

from pathlib import Path
from typing import Annotated

import typer

from cashcast.cli.console import busy, say
from cashcast.cli.options import RunId, SettingsOptions, option

Out = Annotated[Path, typer.Option(metavar="FILE.html", help="The file to write.")]
Nodes = Annotated[
    list[str] | None,
    option("--node", "NODE", "A series id or a group's path to chart, if a large fleet leaves it out. Repeatable."),
]


def report(
    *,
    out: Out = Path("cashcast-report.html"),
    nodes: Nodes = None,
    run_id: RunId = None,
    given: SettingsOptions,
) -> None:
    """Write a run's report: one HTML file that works offline."""
    from cashcast.cli.stored import chosen_run, refuse_overwrite
    from cashcast.tasks.databases import open_store
    from cashcast.tasks.reporting import report_run

    store = open_store(given.load(), create=False)
    refuse_overwrite(store, out)
    run = chosen_run(store, run_id)
    with busy("Write the report"):
        written = report_run(store, run, out, nodes or ())
    say(f"Wrote the report of run {run.id}, as of {run.as_of}, to {written}")
