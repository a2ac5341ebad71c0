"""`cashcast refills`."""

from typing import TYPE_CHECKING, Annotated

from cashcast.cli import options as flags
from cashcast.cli.console import busy, say, show_notices, warn

if TYPE_CHECKING:
    from cashcast.runs import Run
    from cashcast.settings.operations import Settings

BalancesAsOf = Annotated[
    str | None,
    flags.option("--as-of", "DATE", "The day at whose close the balances were read. By default the forecast's."),
]


def refills(
    machines: flags.Machines = None,
    placed: flags.Placed = None,
    as_of: BalancesAsOf = None,
    db: flags.Db = None,
    config: flags.Config = None,
    assignments: flags.Set = None,
) -> None:
    """Plan refills again, from the published forecast and newer balances.

    The plan takes the place of the published one. Costs and service terms that you leave out are the run's own.
    """
    from cashcast.cli.orders import say_orders, say_plan
    from cashcast.errors import InputError, RunError
    from cashcast.notices import Notice
    from cashcast.settings.loading import load_settings
    from cashcast.settings.operations import Settings
    from cashcast.settings.validation import validate
    from cashcast.tasks.databases import open_store, reveal
    from cashcast.tasks.refills.stored import make_plan, stored_demand

    settings = load_settings(
        config, assignments or (), {"db": db, "refill.machines": machines, "refill.placed": placed}
    )
    day, store = validate(Settings, {"as_of": as_of}).as_of, open_store(settings, create=False)
    if (run := store.published_run()) is None:
        raise InputError(f"No forecast in {store} is published. Make one with `cashcast run`.")
    settings = _with_terms_of(run, settings).model_copy(update={"as_of": None})
    with busy("Plan refills"):
        series = store.read("series", run.id, columns=["level", "node", "parent"])
        plan = make_plan(store, run.id, stored_demand(store, run), series, settings, day)
    if store.published_run() != run:
        raise RunError(f"A newer forecast than run {run.id} was published meanwhile. Plan again.")
    show_notices(map(Notice, plan["notices"]["kind"], plan["notices"]["message"]))
    say_orders(plan)
    say(f"Planned {len(plan['machines']):,} machines from the forecast of run {run.id}, as of {run.as_of}.")
    say_plan(plan)
    if settings.copy_db:
        store.copy_views(reveal(settings.copy_db), settings.copy_schema)
    elif run.settings.get("copy_db"):
        warn("The copy of the views still has the earlier plan. Give the run's --config to renew it.")


def _with_terms_of(run: "Run", settings: "Settings") -> "Settings":
    """The run's costs and service terms, under whatever is given now."""
    from cashcast.settings.refills import Terms

    earlier, now = run.settings.get("refill", {}), settings.refill
    if (earlier.get("placed") or earlier.get("placed_table")) and not (now.placed or now.placed_table):
        warn(f"Run {run.id} knew of orders already placed, and this plan does not. Give --placed if any are still due.")
    kept = (earlier.keys() & {*Terms.model_fields, "max_visits"}) - now.model_fields_set
    holidays = {"calendar.holiday_categories": run.settings.get("calendar", {}).get("holiday_categories")}
    return settings.changed({f"refill.{name}": earlier[name] for name in kept} | holidays)
