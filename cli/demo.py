"""`cashcast demo`."""

from pathlib import Path
from typing import TYPE_CHECKING

from cashcast.cli.console import say

if TYPE_CHECKING:
    from cashcast.models.simulation import Fleet

_STORE, _MACHINES, _REPORT = "cashcast-demo.db", "cashcast-demo-machines.csv", "cashcast-demo.html"
_ORIGINS = 2  # enough for the report to show accuracy, and quick
_TERMS = {"refill.bundle": 1000, "refill.notes": {10: 0.3, 20: 0.7}}


def demo() -> None:
    """Simulate a fleet, backtest and forecast it, plan its refills, and write the report.

    Everything goes into files named cashcast-demo in this folder. It can be repeated.
    """
    from cashcast.cli.session import session

    with session() as prefect:
        from cashcast.cli.orders import say_saving
        from cashcast.cli.summaries import summarise_run
        from cashcast.flows.backtest import backtest
        from cashcast.flows.forecast import forecast
        from cashcast.flows.simulate import simulate
        from cashcast.settings.operations import Settings
        from cashcast.tasks.databases import open_store

        report, machines = Path(_REPORT).absolute(), Path(_MACHINES).absolute()
        settings = Settings(db=str(Path(_STORE).absolute()), report=report)  # whatever the environment names
        with prefect.running():
            fleet, _ = simulate(settings=settings)
            _write_machines(fleet, machines)
            settings = settings.changed({"country": fleet.country, "refill.machines": machines, **_TERMS})
            replayed = backtest(_ORIGINS, settings=settings, refills=True)
            run = forecast(settings=settings)
        say(f"Simulated {fleet.atms} ATMs in England, with paydays, holidays, shifts, outages and quiet machines.")
        summarise_run(run, settings.model_copy(update={"report": None}))
        say_saving(open_store(settings).read("refill_scores", replayed.id))
        say("\nNext, try:")
        say(f"  cashcast export --db {_STORE} --what orders --out orders.xlsx")
        say(f"  cashcast refills --db {_STORE} --machines {_MACHINES} --set refill.max_visits=8")
        say(f"  cashcast backtest --db {_STORE} --country {fleet.country} --refills --machines {_MACHINES}")
        say(f"  cashcast serve --db {_STORE} --set country={fleet.country}")
        say(f"\nOpen the report in a browser: {report}")


def _write_machines(fleet: "Fleet", path: Path) -> None:
    import pandas as pd

    from cashcast.files import write_table
    from cashcast.models.simulation.machines import machines_of

    write_table((pd.DataFrame(machines_of(batch)) for batch in fleet.batches()), path)
