"""`cashcast run`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cashcast.cli import options as flags
from cashcast.cli.console import say
from cashcast.cli.source import FileOptions, SourceOptions, date_order, warn_of_table_settings
from cashcast.notices import Notice

Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="Store the history in these files first.", show_default=False),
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
    source: SourceOptions,
    files: FileOptions,
    given: flags.SettingsOptions,
) -> None:
    """Forecast every series and publish the result.

    The history comes from your own table if you name one, and otherwise from the store and any FILE.

    The results are in the views latest_forecasts, latest_cash_needs and latest_series.
    """
    from cashcast.cli.session import session

    ingesting = bool(file or files.hierarchy)
    reading_machines: dict[str, object] = {}
    if (machines or placed) and not ingesting:  # With no history to read, these options are for the machines' files.
        order = date_order(files.dayfirst, files.monthfirst)
        reading_machines = {"refill.sheet": files.sheet, "refill.decimal": files.decimal, "refill.dayfirst": order}
        files = replace(files, sheet=None, decimal=None, dayfirst=False, monthfirst=False)
    files.check_beside(source, bool(file))
    changes = {
        **forecasting.flags,
        **reading_machines,
        "report": report,
        "publish": False if no_publish else None,
        "max_lost_share": 1 if force_publish else None,
        "refill.machines": machines,
        "refill.placed": placed,
    }

    with session() as prefect:
        from cashcast.settings.source import SourceSettings

        settings = given.load(changes if ingesting else changes | source.flags)
        if ingesting:
            warn_of_table_settings(settings, source.columns)
            settings = settings.model_copy(update={"source": SourceSettings()})
        else:
            source.warn_if_unused(settings)

        from cashcast.cli.summaries import summarise_ingest, summarise_run
        from cashcast.flows.forecast import forecast
        from cashcast.flows.ingest import ingest
        from cashcast.tasks.refills.deliveries import check_deliveries
        from cashcast.tasks.refills.inputs import check_files

        if machines or placed:
            check_files(settings)
        check_deliveries(settings)
        shown: Sequence[Notice] = ()
        if ingesting:
            options = files.read_options(source.columns, settings.freq)
            with prefect.running():
                stored = ingest(file, options, files.hierarchy, before_forecast=True, settings=settings)
            summarise_ingest(stored)
            shown = stored.summary.notices
        with prefect.running():
            finished = forecast(settings=settings)
        summarise_run(finished, settings, shown)
        if finished.flow_run_id and (page := prefect.server.run_url(finished.flow_run_id)):
            say(f"  Prefect    {page}")
