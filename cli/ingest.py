"""`cashcast ingest`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cashcast.cli import options as flags
from cashcast.cli.console import busy, say, show_notices
from cashcast.errors import InputError
from cashcast.files import ReadOptions
from cashcast.tasks.files import hierarchy_options

Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE...", help="CSV, Excel, ODS, Parquet or SAS files; a folder or a zip of them.", show_default=False
    ),
]
DryRun = Annotated[bool, flags.option("--dry-run", None, "Say how the file would be read, and store nothing.")]


def ingest(
    file: Files = None,
    db: flags.Db = None,
    dry_run: DryRun = False,
    freq: flags.Freq = None,
    id: flags.Id = None,
    date: flags.Date = None,
    value: flags.Value = None,
    levels: flags.Levels = None,
    hierarchy: flags.Hierarchy = None,
    sheet: flags.Sheet = None,
    dayfirst: flags.Dayfirst = False,
    monthfirst: flags.Monthfirst = False,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    timezone: flags.Timezone = None,
    transactions: flags.Transactions = False,
    negate: flags.Negate = False,
    uptime: flags.Uptime = None,
    name: flags.Name = None,
    where: flags.Where = None,
    counter: flags.Counter = False,
    start: flags.Start = None,
    config: flags.Config = None,
    assignments: flags.Set = None,
) -> None:
    """Store the history in some files.

    It works out each file's form and says what it understood, so the options for reading are needed only when it asks.
    All of it is stored, or none. Values for days that are already stored replace them.
    """
    from cashcast.settings.loading import load_settings

    settings = load_settings(config, assignments or (), {"db": db, "freq": freq})
    if not file and hierarchy is None:
        raise InputError("There is nothing to ingest. Give a FILE of history, or --hierarchy FILE, or both.")
    order = date_order(dayfirst, monthfirst)
    options = ReadOptions(id, date, value, split_levels(levels), sheet, order, decimal, timezone, transactions)
    options = replace(options, encoding=encoding, freq=settings.freq, negate=negate, uptime=uptime)
    options = replace(options, name=name, where=tuple(where or ()), counter=counter, start=start)
    if dry_run:
        _show_reading(file, options, hierarchy)
        return

    from cashcast.cli.session import session

    with session() as prefect:
        from cashcast.cli.summaries import summarise_ingest
        from cashcast.flows import ingest as flows

        with prefect.running():
            stored = flows.ingest(file, options, hierarchy, settings=settings)
        summarise_ingest(stored)


def date_order(dayfirst: bool, monthfirst: bool) -> bool | None:
    if dayfirst and monthfirst:
        raise InputError("--dayfirst and --monthfirst contradict each other. Give one.")
    return dayfirst if dayfirst or monthfirst else None


def split_levels(levels: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in (levels or "").split(",") if name.strip())


def _show_reading(files: list[Path] | None, options: ReadOptions, hierarchy: Path | None) -> None:
    from cashcast.files import read_hierarchy, read_history

    tree = read_hierarchy(hierarchy, hierarchy_options(options, bool(files))) if hierarchy else None
    if files:
        with busy("Read the file"), read_history(files, options, tree) as reading:
            understood, notices = reading.understood, reading.notices
        say("\n".join(understood))
        show_notices(notices)
    elif tree:
        say(f"Levels of {len(tree.paths):,} series, top first: {', '.join(tree.levels)}")
    say("This was a dry run: nothing was stored.")
