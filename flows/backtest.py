"""How the forecasts would have done."""

from prefect import flow

from cashcast.runs import Run
from cashcast.settings.operations import DEFAULTS, Settings
from cashcast.tasks import backtesting, runs
from cashcast.tasks.inputs import find_inputs
from cashcast.tasks.pools import open_pool
from cashcast.tasks.refills import replaying
from cashcast.tasks.steps import steps
from cashcast.tasks.time_limit import time_limit


@flow(flow_run_name=runs.run_name, persist_result=False)
def backtest(
    origins: int | None = None,
    horizon: int | None = None,
    compare: list[str] | None = None,
    settings: Settings = DEFAULTS,
    refills: bool = False,
) -> Run:
    """Score the whole pipeline from several past origins, beside seasonal naive. The views never change.

    Args:
        origins: Past dates to forecast from, in place of the number in the settings.
        horizon: Periods to forecast, in place of the horizon in the settings.
        compare: Other settings to score side by side, each such as shift.method=none.
        settings: Everything else. Give a URL that has a password as env:VARIABLE or secret:BLOCK.
        refills: Also replay the last weeks' refills, beside a fixed cycle, a min/max rule and perfect foresight.
    """
    settings = settings.changed({"backtest.origins": origins, "horizon": horizon})
    variants = backtesting.variants(settings, compare or ())
    with (
        steps(settings),
        runs.recording("backtest", settings) as record,
        open_pool(settings) as pool,
        time_limit(settings),
    ):
        inputs = find_inputs(settings)
        record.start()
        plan = backtesting.choose_origins(inputs, variants, settings.backtest.origins, keep_rows=not settings.dask)
        weeks = replaying.choose_weeks(inputs, settings) if refills else None
        opened = record.open()
        if weeks:
            replaying.replay(weeks, opened)
        pairs = backtesting.divide(plan, pool, threads=1 if settings.dask else pool.size)
        tallies = backtesting.replay(pairs, inputs.source, plan)
        run = backtesting.score(tallies, plan, inputs.source.levels, opened)
        runs.prune(opened.store, settings.retention)
    return run
