"""`cashcast demo`."""

from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from cashcast.cli.console import say

if TYPE_CHECKING:
    from cashcast.models.simulation import Fleet
    from cashcast.settings.operations import Settings

_STORE, _MACHINES, _REPORT = "cashcast-demo.db", "cashcast-demo-machines.csv", "cashcast-demo.html"
_ORIGINS = 2  # These are enough for the report to show a backtest, and quick.
_MORNINGS = 7  # A week of orders is enough for an order book, a statement and errors against actuals.
_TERMS = {
    "refill.bundle": 1000,
    "refill.notes": {10: 0.3, 20: 0.7},
    "refill.visit_cost": 40,
    "refill.stop_cost": 60,
    "refill.replay_weeks": 6,
}


def demo() -> None:
    """Simulate a fleet and a week of its refills, plan this morning's orders, and write the report.

    Everything goes into files named cashcast-demo in this folder. They replace those of an earlier demo.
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
        settings = Settings(db=str(Path(_STORE).absolute()))  # No setting is taken from the environment.
        _remove_earlier_demo(settings)
        with prefect.running():
            fleet, _ = simulate("mixed", settings=settings)
            settings = settings.changed({"country": fleet.country, "refill.machines": machines, **_TERMS})
            _live_through_last_week(fleet, settings, machines)
            replayed = backtest(_ORIGINS, settings=settings, refills=True)
            run = forecast(settings=settings.changed({"report": report}))
        say(f"Simulated {fleet.atms} ATMs in England, with a few recyclers and shared sites, and a week of refills.")
        summarise_run(run, settings)
        say_saving(open_store(settings).read("refill_scores", replayed.id))
        say("\nNext, try:")
        say(f"  cashcast export --db {_STORE} --what orders --out orders.xlsx")
        say(f"  cashcast refills --db {_STORE} --set refill.max_visits=8 --no-publish")
        say(f"  cashcast orders send --db {_STORE}")
        say(f"  cashcast statement --db {_STORE}")
        say(f"  cashcast serve --db {_STORE} --set country={fleet.country}")
        say(f"\nOpen the report in a browser: {report}")


def _remove_earlier_demo(settings: "Settings") -> None:
    """Its order book would not fit the new fleet. A store that holds real history refuses even one simulated row."""
    from cashcast.models.simulation import realistic_fleet
    from cashcast.tasks.databases import existing_store

    if store := existing_store(settings):
        row = realistic_fleet(atms=1, days=1, seed=0, end=date.today())
        store.ingest(row.batches(), row.levels, simulated=True)
        for ending in ("", "-wal", "-shm"):
            Path(_STORE + ending).unlink(missing_ok=True)


def _live_through_last_week(fleet: "Fleet", settings: "Settings", file: Path) -> None:
    """Plan and send each morning's orders from the forecast of a week ago, and keep the balances in `file`."""
    from cashcast.files import write_table
    from cashcast.flows.forecast import forecast
    from cashcast.frequency import day_date
    from cashcast.models.simulation.machines import SimulatedMachines
    from cashcast.tasks.databases import open_store
    from cashcast.tasks.refills.replanning import replan

    (history,) = fleet.batches()
    machines = SimulatedMachines(history, day_date(history.days.max()) - timedelta(days=_MORNINGS))
    sending, store = settings.changed({"refill.send": True}), open_store(settings)
    write_table([machines.table()], file)
    for morning in range(_MORNINGS):
        if morning == 0:
            forecast(as_of=machines.day, settings=sending)
        else:
            replan(sending, machines.day)
        machines.next_day(store.book.read(date.max))
        write_table([machines.table()], file)
