"""`cashcast refills`."""

from typing import Annotated

from cashcast.cli import options as flags
from cashcast.cli.console import busy, say, show_notices, warn

BalancesAsOf = Annotated[
    str | None,
    flags.option("--as-of", "DATE", "The day at whose close the balances were read. By default the forecast's."),
]


def refills(
    *,
    machines: flags.Machines = None,
    placed: flags.Placed = None,
    as_of: BalancesAsOf = None,
    given: flags.SettingsOptions,
) -> None:
    """Plan refills again, from the published forecast and newer balances.

    The plan takes the place of the published one. Costs and service terms that you leave out are the run's own.
    """
    from cashcast.cli.orders import say_orders, say_plan
    from cashcast.notices import Notice
    from cashcast.settings.operations import Settings
    from cashcast.settings.validation import validate
    from cashcast.tasks.refills.replanning import replan

    settings = given.load({"refill.machines": machines, "refill.placed": placed})
    with busy("Plan refills"):
        replanned = replan(settings, validate(Settings, {"as_of": as_of}).as_of)
    run, plan = replanned.run, replanned.plan
    for warning in replanned.warnings:
        warn(warning)
    show_notices(map(Notice, plan.notices["kind"], plan.notices["message"]))
    say_orders(plan)
    say(f"Planned {len(plan.machines):,} machines from the forecast of run {run.id}, as of {run.as_of}.")
    say_plan(plan)
