"""The nightly forecast."""

from datetime import date

from prefect import flow

from cashcast.flows.forms import ForecastForm
from cashcast.pipeline import stages
from cashcast.runs import Run
from cashcast.settings.operations import DEFAULTS
from cashcast.tasks import runs
from cashcast.tasks.inputs import extract, find_inputs
from cashcast.tasks.monitoring import monitor
from cashcast.tasks.pools import open_pool
from cashcast.tasks.refills import nightly as refills
from cashcast.tasks.reporting import check_report, report_run
from cashcast.tasks.setup import accept
from cashcast.tasks.steps import step, steps
from cashcast.tasks.time_limit import time_limit


@flow(flow_run_name=runs.run_name, persist_result=False)
def forecast(
    horizon: int | None = None,
    as_of: date | None = None,
    publish: bool | None = None,
    settings: ForecastForm = DEFAULTS,
) -> Run:
    """Forecast every series and every node above them, plan any refills, and publish the result in the views.

    Args:
        horizon: The number of periods to forecast. By default 28 days, 13 weeks or 12 months.
        as_of: The last period of history that may be used. By default the latest complete one.
        publish: Whether the views are to show this run. Turn it off for a trial.
        settings: Everything else; the JSON tab has the settings that are not shown. Never type a password here.
    """
    settings = settings.changed({"horizon": horizon, "as_of": as_of, "publish": publish})
    with (
        steps(settings),
        runs.recording("forecast", settings) as record,
        open_pool(settings) as pool,
        time_limit(settings),
    ):
        check_report(settings.report)
        inputs = find_inputs(settings, pool.size)
        record.start()
        rows = extract(inputs, pool, settings)
        setup = stages.set_up(rows, inputs.source.levels, settings, inputs.events)
        setup = accept(setup, inputs.notices)
        opened = record.open()

        cleaned = stages.clean(rows, setup)
        calendar = stages.learn_calendar(cleaned, setup)
        series = stages.adjust(cleaned, calendar, setup)
        nodes = stages.add_parents(series, calendar, setup)
        trimmed = stages.trim(nodes, setup)
        classified = stages.classify(trimmed, setup)
        pooled = stages.pool_errors(classified, setup)
        combined = stages.combine(classified, pooled, setup)
        means = stages.reconcile(combined, setup)
        setup = stages.check(combined, means, setup)

        saved = stages.load(combined, means, pooled, setup, refills.saver(opened, setup))
        planned = refills.plan(saved, setup, opened)
        run = runs.publish(opened, calendar, setup, planned.failure, planned.entry)
        monitor(opened.store, run, settings, planned.plan, planned.failure)
        runs.prune(opened.store, settings.retention)
        runs.copy(opened.store, settings)
        if settings.report:
            step("write the report")(report_run)(opened.store, run, settings.report)
        planned.raise_if_failed(run)
    return run
