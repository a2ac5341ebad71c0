"""`cashcast simulate`."""

from datetime import datetime
from typing import Annotated, Literal

import typer

from cashcast.cli.console import say
from cashcast.cli.options import SettingsOptions, option

Preset = Annotated[
    Literal["realistic", "mixed", "paper"],
    typer.Option(help="Simulate an English fleet, one with a few recyclers, or the 12 ATMs of Bates' paper."),
]
End = Annotated[
    datetime | None,
    typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="End the history on this day. The default is yesterday."),
]


def simulate(
    *,
    preset: Preset = "realistic",
    atms: Annotated[int | None, option("--atms", "N", "Simulate this many ATMs. The default is 60.")] = None,
    days: Annotated[int | None, option("--days", "D", "Simulate this many days. The default is three years.")] = None,
    seed: Annotated[int | None, option("--seed", "S", "Another seed gives another fleet.")] = None,
    end: End = None,
    given: SettingsOptions,
) -> None:
    """Store a simulated fleet to try things on.

    It replaces an earlier simulated one. A store that holds real history is refused.
    """
    from cashcast.cli.session import session

    with session() as prefect:
        settings = given.load()
        from cashcast.flows import simulate as flows

        with prefect.running():
            fleet, stored = flows.simulate(preset, atms, days, seed, end.date() if end else None, settings)
        say(f"Stored {stored.summary.new_rows:,} rows of {fleet.atms:,} simulated ATMs in {stored.store}.")
        if fleet.country:
            say(f"They follow England's holidays, so forecast them with --country {fleet.country}.")
