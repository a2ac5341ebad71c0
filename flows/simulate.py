"""Storing a simulated fleet."""

from datetime import date, timedelta
from typing import Literal

from prefect import flow

from cashcast.errors import InputError
from cashcast.models.simulation import Fleet, paper_fleet, realistic_fleet
from cashcast.models.simulation.mixed import mixed_fleet
from cashcast.settings.operations import DEFAULTS, Settings
from cashcast.tasks import history
from cashcast.tasks.runs import run_name
from cashcast.tasks.steps import steps

_ATMS = 60  # These are the fewest that have every kind of mishap.
_DAYS = 1096  # Each holiday comes three times.
_SEED = 1


@flow(flow_run_name=run_name, persist_result=False)
def simulate(
    preset: Literal["realistic", "mixed", "paper"] = "realistic",
    atms: int | None = None,
    days: int | None = None,
    seed: int | None = None,
    end: date | None = None,
    settings: Settings = DEFAULTS,
) -> tuple[Fleet, history.Stored]:
    """Store a simulated fleet, in place of any earlier one. A store that holds real history is refused.

    Args:
        preset: An English fleet, the same with a few machines that take deposits, or the twelve ATMs of Bates' paper.
        atms: The size of a realistic fleet. By default 60.
        days: The length of its history. By default three years.
        seed: Another seed gives another fleet.
        end: The last day of a realistic fleet's history. By default yesterday.
        settings: Names the store. Give a URL that has a password as env:VARIABLE or secret:BLOCK.
    """
    if preset != "paper":
        make_fleet = mixed_fleet if preset == "mixed" else realistic_fleet
        fleet = make_fleet(
            _ATMS if atms is None else atms,
            _DAYS if days is None else days,
            _SEED if seed is None else seed,
            end or date.today() - timedelta(days=1),
        )
    elif (atms, days, end) == (None, None, None):
        fleet = paper_fleet() if seed is None else paper_fleet(seed)
    else:
        raise InputError("The paper's fleet is 12 ATMs over one fixed year. Leave out --atms, --days and --end.")
    with steps(settings):
        return fleet, history.store_fleet(fleet, settings)
