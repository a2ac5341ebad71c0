"""`cashcast run`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cashcast.cli import options as flags
from cashcast.cli.console import say, warn
from cashcast.cli.ingest import date_order, split_levels
from cashcast.errors import InputError
from cashcast.files import ReadOptions
from cashcast.notices import Notice

Files = Annotated[
    list[Path] | None, typer.Argument(metavar="[FILE]...", help="Files to ingest first.", show_default=False)
]
NoPublish = Annotated[bool, flags.option("--no-publish", None, "Store the run, but leave the views as they are.")]
ForcePublish = Annotated[
    bool, flags.option("--force-publish", None, "Publish even if the source has lost many series.")
]
Report = Annotated[Path | None, flags.option("--report", "FILE.html", "Also write the run's report.")]


def run(
    file: Files = None,
    *,
    forecasting: flags.ForecastOptions,
    no_publish: NoPublish = False,
    force_publish: ForcePublish = False,
    report: Report = None,
    machines: flags.Machines = None,
    placed: flags.Placed = None,
    source_db: flags.SourceDb = None,
    source_table: flags.SourceTable = None,
    source_query: flags.SourceQuery = None,
    id: flags.Id = None,
    date: flags.Date = None,
    value: flags.Value = None,
    levels: flags.Levels = None,
    timezone: flags.Timezone = None,
    transactions: flags.Transactions = False,
    negate: flags.Negate = False,
    uptime: flags.Uptime = None,
    hierarchy: flags.Hierarchy = None,
    sheet: flags.Sheet = None,
    dayfirst: flags.Dayfirst = False,
    monthfirst: flags.Monthfirst = False,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    name: flags.Name = None,
    where: flags.Where = None,
    counter: flags.Counter = False,
    start: flags.Start = None,
    given: flags.SettingsOptions,
) -> None:
    """Forecast every series and publish the result.

    The history is the store's, after ingesting any FILE that is given, or else your own table's.
    The results are in the views latest_forecasts, latest_cash_needs and latest_series.
    """
    from cashcast.cli.session import session
    from cashcast.cli.source import check_columns_apply, source_flags

    order, ingesting = date_order(dayfirst, monthfirst), bool(file or hierarchy)
    if ingesting and (source_db or source_table or source_query):
        raise InputError("The history comes from files or from your own table, not both. Leave out one of them.")
    if not ingesting and (sheet or order is not None or decimal or encoding):
        warn("--sheet, --dayfirst, --monthfirst, --decimal and --encoding apply only to a FILE, and there is none.")
    if not file and (name or where or counter or start):
        raise InputError(
            "--name, --where, --counter and --start apply only to a FILE, and there is none. "
            "For your own table, do the same in --source-query."
        )
    source = source_flags(
        source_db, source_table, source_query, id, date, value, levels, timezone, transactions, uptime, negate
    )
    options = ReadOptions(id, date, value, split_levels(levels), sheet, order, decimal, timezone, transactions)
    options = replace(options, encoding=encoding, negate=negate, uptime=uptime)
    options = replace(options, name=name, where=tuple(where or ()), counter=counter, start=start)
    changes = forecasting.flags | {
        "report": report,
        "publish": False if no_publish else None,
        "max_lost_share": 1 if force_publish else None,
        "refill.machines": machines,
        "refill.placed": placed,
    }

    with session() as prefect:
        from cashcast.settings.source import SourceSettings

        settings = given.load(changes if ingesting else changes | source)
        if ingesting:
            settings = settings.model_copy(update={"source": SourceSettings()})
        else:
            check_columns_apply(settings, source)

        from cashcast.cli.summaries import summarise_ingest, summarise_run
        from cashcast.flows.forecast import forecast
        from cashcast.flows.ingest import ingest
        from cashcast.tasks.refills.inputs import check_files

        if machines or placed:
            check_files(settings)
        shown: Sequence[Notice] = ()
        if ingesting:
            with prefect.running():
                stored = ingest(
                    file, replace(options, freq=settings.freq), hierarchy, before_forecast=True, settings=settings
                )
            summarise_ingest(stored)
            shown = stored.summary.notices
        with prefect.running():
            finished = forecast(settings=settings)
        summarise_run(finished, settings, shown)
        if finished.flow_run_id and (page := prefect.server.run_url(finished.flow_run_id)):
            say(f"  Prefect    {page}")
