"""`cashcast demo`."""

from pathlib import Path

from cashcast.cli.console import say

_STORE, _REPORT = "cashcast-demo.db", "cashcast-demo.html"
_ORIGINS = 2  # enough for the report to show accuracy, and quick


def demo() -> None:
    """Simulate a fleet, backtest and forecast it, and write the report.

    Everything goes into cashcast-demo.db and cashcast-demo.html in this folder. It can be repeated.
    """
    from cashcast.cli.session import session

    with session() as prefect:
        from cashcast.cli.summaries import summarise_run
        from cashcast.flows.backtest import backtest
        from cashcast.flows.forecast import forecast
        from cashcast.flows.simulate import simulate
        from cashcast.settings.operations import Settings

        report = Path(_REPORT).absolute()
        settings = Settings(db=str(Path(_STORE).absolute()), report=report)  # whatever the environment names
        with prefect.running():
            fleet, _ = simulate(settings=settings)
            settings = settings.changed({"country": fleet.country})
            backtest(_ORIGINS, settings=settings)
            run = forecast(settings=settings)
        say(f"Simulated {fleet.atms} ATMs in England, with paydays, holidays, shifts, outages and quiet machines.")
        summarise_run(run, settings.model_copy(update={"report": None}))
        say("\nNext, try:")
        say(f"  cashcast export --db {_STORE} --what cash_needs --out cash_needs.xlsx")
        say(f"  cashcast backtest --db {_STORE} --country {fleet.country}")
        say(f"  cashcast serve --db {_STORE} --set country={fleet.country}")
        say(f"\nOpen the report in a browser: {report}")
