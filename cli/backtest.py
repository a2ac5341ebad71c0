"""`cashcast backtest`."""

from typing import Annotated

from cashcast.cli import options as flags
from cashcast.cli.source import SourceOptions

Origins = Annotated[
    int | None, flags.option("--origins", "N", "Past dates to forecast from, a horizon apart. By default 4.")
]
Compare = Annotated[
    list[str] | None,
    flags.option(
        "--compare",
        "KEY=VALUE",
        "Also score this change of settings, such as shift.method=none. Quote several as one change. Repeatable.",
    ),
]
Refills = Annotated[
    bool,
    flags.option("--refills", None, "Also replay refills, and show what the plan saves on the usual rules."),
]


def backtest(
    *,
    origins: Origins = None,
    compare: Compare = None,
    refills: Refills = False,
    machines: flags.Machines = None,
    forecasting: flags.ForecastOptions,
    source: SourceOptions,
    given: flags.SettingsOptions,
) -> None:
    """Score the whole pipeline from past origins, beside seasonal naive.

    The scores are printed and stored. The views never change.
    """
    from cashcast.cli.session import session

    with session() as prefect:
        own = {"backtest.origins": origins, "refill.machines": machines}
        settings = given.load(own | forecasting.flags | source.flags)
        source.warn_if_unused(settings)

        from cashcast.cli.scores import summarise_backtest
        from cashcast.flows import backtest as flows
        from cashcast.tasks.backtesting import variants

        variants(settings, compare or ())  # a bad one must not become a flow parameter
        with prefect.running():
            finished = flows.backtest(compare=compare, settings=settings, refills=refills or bool(machines))
        summarise_backtest(finished, settings)
