"""`cashcast backtest`."""

from typing import Annotated

from cashcast.cli import options as flags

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
    db: flags.Db = None,
    origins: Origins = None,
    compare: Compare = None,
    refills: Refills = False,
    machines: flags.Machines = None,
    horizon: flags.Horizon = None,
    country: flags.Country = None,
    as_of: flags.AsOf = None,
    freq: flags.Freq = None,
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
    config: flags.Config = None,
    assignments: flags.Set = None,
    workers: flags.Workers = None,
    dask: flags.Dask = None,
) -> None:
    """Score the whole pipeline from past origins, beside seasonal naive.

    The scores are printed and stored. The views never change.
    """
    from cashcast.cli.session import session
    from cashcast.cli.source import check_columns_apply, source_flags

    source = source_flags(
        source_db, source_table, source_query, id, date, value, levels, timezone, transactions, uptime, negate
    )
    given: dict[str, object] = {"db": db, "horizon": horizon, "country": country, "as_of": as_of, "freq": freq}
    given |= {"workers": workers, "dask": dask, "backtest.origins": origins, "refill.machines": machines}
    with session() as prefect:
        from cashcast.settings.loading import load_settings

        settings = load_settings(config, assignments or (), given | source)
        check_columns_apply(settings, source)

        from cashcast.cli.scores import summarise_backtest
        from cashcast.flows import backtest as flows
        from cashcast.tasks.backtesting import variants

        variants(settings, compare or ())  # a bad one must not become a flow parameter
        with prefect.running():
            finished = flows.backtest(compare=compare, settings=settings, refills=refills or bool(machines))
        summarise_backtest(finished, settings)
