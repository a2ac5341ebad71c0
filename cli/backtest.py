"""`cashcast backtest`."""

from typing import Annotated

from cashcast.cli import options as flags
from cashcast.cli.source import Dayfirst, Decimal, Monthfirst, Sheet, SourceOptions, date_order

Origins = Annotated[
    int | None, flags.option("--origins", "N", "Past dates to forecast from, a horizon apart. By default 4.")
]
Compare = Annotated[
    list[str] | None,
    flags.option(
        "--compare",
        "KEY=VALUE",
        "Also score this change of settings, such as shift.method=none or refill.interest=0.3. "
        "Quote several as one change. Repeatable.",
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
    sheet: Sheet = None,
    decimal: Decimal = None,
    dayfirst: Dayfirst = False,
    monthfirst: Monthfirst = False,
    forecasting: flags.ForecastOptions,
    source: SourceOptions,
    given: flags.SettingsOptions,
) -> None:
    """Score the whole pipeline from past origins, beside seasonal naive.

    The scores are printed and stored. The views and the published plan never change.
    """
    from cashcast.cli.session import session

    with session() as prefect:
        own: dict[str, object] = {"backtest.origins": origins, "refill.machines": machines, "refill.sheet": sheet}
        own |= {"refill.decimal": decimal, "refill.dayfirst": date_order(dayfirst, monthfirst)}
        settings = given.load(own | forecasting.flags | source.flags)
        source.warn_if_unused(settings)

        from cashcast.cli.scores import summarise_backtest
        from cashcast.flows import backtest as flows
        from cashcast.tasks.comparisons import read_comparisons

        read_comparisons(settings, compare or ())  # a bad one must not become a flow parameter
        with prefect.running():
            finished = flows.backtest(compare=compare, settings=settings, refills=refills or bool(machines))
        summarise_backtest(finished, settings)
