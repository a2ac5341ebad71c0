"""`cashcast refills`."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated

from cashcast.cli import options as flags
from cashcast.cli.console import busy, say, show_notices, warn
from cashcast.cli.options import option
from cashcast.errors import InputError

if TYPE_CHECKING:
    from cashcast.settings.operations import Settings
    from cashcast.tasks.refills.replanning import Replanned

_FILES = "Reading the files"

BalancesAsOf = Annotated[
    str | None,
    option("--as-of", "DATE", "The day at whose close the balances were read. By default the forecast's."),
]
OnlyShow = Annotated[bool, option("--no-publish", None, "Show the plan, and change nothing in the store.")]
MachinesSheet = Annotated[str | None, option("--sheet", "NAME", "The sheet of the machines' workbook.", _FILES)]


@dataclass(frozen=True)
class RefillFileOptions:
    """How the files of machines, orders and deliveries write their numbers and dates."""

    decimal: Annotated[str | None, option("--decimal", "MARK", "The decimal mark: '.' or ','.", _FILES)] = None
    dayfirst: Annotated[bool, option("--dayfirst", None, "Read 1/4/2026 as 1 April.", _FILES)] = False
    monthfirst: Annotated[bool, option("--monthfirst", None, "Read 1/4/2026 as 4 January.", _FILES)] = False

    @property
    def flags(self) -> dict[str, object]:
        if self.dayfirst and self.monthfirst:
            raise InputError("Give --dayfirst or --monthfirst, not both.")
        dayfirst = self.dayfirst if self.dayfirst or self.monthfirst else None
        return {"refill.decimal": self.decimal, "refill.dayfirst": dayfirst}


def refills(
    *,
    machines: flags.Machines = None,
    placed: flags.Placed = None,
    as_of: BalancesAsOf = None,
    no_publish: OnlyShow = False,
    sheet: MachinesSheet = None,
    reading: RefillFileOptions,
    given: flags.SettingsOptions,
) -> None:
    """Plan refills again, from the published forecast and newer balances.

    The plan takes the place of the published one. Any refill setting that you leave out is the run's own.
    """
    from cashcast.cli.orders import say_book, say_orders, say_plan
    from cashcast.notices import Notice
    from cashcast.report.wording import count
    from cashcast.settings.operations import Settings
    from cashcast.settings.validation import validate
    from cashcast.tasks.databases import open_store

    settings = given.load({"refill.machines": machines, "refill.placed": placed, "refill.sheet": sheet} | reading.flags)
    day = validate(Settings, {"as_of": as_of}).as_of
    replanned = _replan(settings, day, publish=not no_publish)
    run, plan = replanned.run, replanned.plan
    for warning in replanned.warnings:
        warn(warning)
    show_notices(map(Notice, plan.notices["kind"], plan.notices["message"]))
    say_orders(plan)
    planned = (plan.machines["status"] == "planned").sum()
    say(f"Planned {count(planned, 'machine')} from the forecast of run {run.id}, as of {run.as_of}.")
    say_plan(plan, published=not no_publish)
    if no_publish:
        say("This plan is not published. The views and the order book are as they were.")
    else:
        say_book(open_store(settings, create=False), plan)


def _replan(settings: "Settings", as_of: date | None, publish: bool) -> "Replanned":
    """As a flow if someone may see it in Prefect, so that the artifact and the event are renewed. That is slower."""
    from cashcast.cli.session import session
    from cashcast.deployments.connection import is_watched
    from cashcast.tasks.refills.replanning import replan

    if not is_watched():
        with busy("Plan refills"):
            return replan(settings, as_of, publish)
    with session() as prefect:
        from cashcast.flows.refills import refills

        with prefect.running():
            return refills(as_of, publish, settings)
