"""`cashcast ingest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cashcast.cli import options as flags
from cashcast.cli.console import busy, say, show_notices
from cashcast.cli.source import ColumnOptions, FileOptions, warn_of_table_settings
from cashcast.errors import InputError

if TYPE_CHECKING:
    from cashcast.files import ReadOptions

Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE...", help="CSV, Excel, ODS, Parquet or SAS files; a folder or a zip of them.", show_default=False
    ),
]
DryRun = Annotated[bool, flags.option("--dry-run", None, "Say how the file would be read, and store nothing.")]


def ingest(
    file: Files = None,
    *,
    dry_run: DryRun = False,
    freq: flags.Freq = None,
    columns: ColumnOptions,
    files: FileOptions,
    given: flags.SettingsOptions,
) -> None:
    """Store the history in some files.

    It works out each file's form and says what it understood, so the options for reading are needed only when it asks.
    All of it is stored, or none. Values for days that are already stored replace them.
    """
    settings, hierarchy = given.load({"freq": freq}), files.hierarchy
    if not file and hierarchy is None:
        raise InputError("There is nothing to ingest. Give a FILE of history, or --hierarchy FILE, or both.")
    options = files.read_options(columns, settings.freq)
    warn_of_table_settings(settings, columns)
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


def _show_reading(files: list[Path] | None, options: "ReadOptions", hierarchy: Path | None) -> None:
    from cashcast.files import read_hierarchy, read_history

    tree = read_hierarchy(hierarchy, options.for_hierarchy(bool(files))) if hierarchy else None
    if files:
        with busy("Read the file"), read_history(files, options, tree) as reading:
            understood, notices = reading.understood, reading.notices
        say("\n".join(understood))
        show_notices(notices)
    elif tree:
        say(f"Levels of {len(tree.paths):,} series, top first: {', '.join(tree.levels)}")
        show_notices(tree.notices)
    say("This was a dry run: nothing was stored.")
