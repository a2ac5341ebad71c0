"""How the forecasts would have done."""

from prefect import flow
from pydantic import Field

from cashcast.flows.forms import BacktestForm
from cashcast.runs import Run
from cashcast.settings.operations import DEFAULTS
from cashcast.tasks import backtesting, runs
from cashcast.tasks.inputs import find_inputs
from cashcast.tasks.monitoring import describe_backtest
from cashcast.tasks.pools import open_pool
from cashcast.tasks.refills import replaying
from cashcast.tasks.steps import steps
from cashcast.tasks.time_limit import time_limit

_LAST_IN_THE_FORM = Field(default=DEFAULTS, json_schema_extra={"position": 99})


@flow(flow_run_name=runs.run_name, persist_result=False)
def backtest(
    origins: int | None = None,
    horizon: int | None = None,
    compare: list[str] | None = None,
    settings: BacktestForm = _LAST_IN_THE_FORM,
    refills: bool = False,
) -> Run:
    """Score the whole pipeline from several past origins, beside seasonal naive. The views never change.

    Args:
        origins: The number of past dates to forecast from. By default 4.
        horizon: The number of periods to forecast. By default 28 days, 13 weeks or 12 months.
        compare: Other settings to score side by side, each such as shift.method=none or refill.interest=0.3.
        settings: Everything else; the JSON tab has the settings that are not shown. Never type a password here.
        refills: Also replay the last weeks' refills, beside the rules that banks use and perfect foresight.
    """
    settings = settings.changed({"backtest.origins": origins, "horizon": horizon})
    variants = backtesting.variants(settings, compare or ())
    refills = refills or replaying.compares_refills(settings, compare or ())
    with (
        steps(settings),
        runs.recording("backtest", settings) as record,
        open_pool(settings) as pool,
        time_limit(settings),
    ):
        inputs = find_inputs(settings)
        record.start()
        plan = backtesting.choose_origins(inputs, variants, settings.backtest.origins, keep_rows=not settings.dask)
        weeks = replaying.choose_weeks(inputs, settings, compare or ()) if refills else None
        opened = record.open()
        if weeks:
            replaying.replay(weeks, opened)
        pairs = backtesting.divide(plan, pool, threads=1 if settings.dask else pool.size)
        tallies = backtesting.replay(pairs, inputs.source, plan)
        run = backtesting.score(tallies, plan, inputs.source.levels, opened)
        describe_backtest(opened.store, run)
        runs.prune(opened.store, settings.retention)
    return run
