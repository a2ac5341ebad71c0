"""Planning again from the published forecast, for `cashcast refills` and its flow."""

from dataclasses import dataclass
from datetime import date

from cashcast.errors import InputError, RunError
from cashcast.plan import Plan
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.settings.refills import Terms
from cashcast.tasks.databases import open_store, reveal
from cashcast.tasks.refills.stored import make_plan, stored_demand


@dataclass(frozen=True)
class Replanned:
    """`warnings` are about the settings, and come on top of the plan's notices. `sent` counts the orders sent."""

    run: Run
    plan: Plan
    warnings: tuple[str, ...]
    sent: int = 0


def replan(settings: Settings, as_of: date | None = None, publish: bool = True) -> Replanned:
    """Plan from the balances of `as_of`. Unless `publish`, the store stays as it is."""
    store = open_store(settings, create=False)
    if (run := store.published_run()) is None:
        raise InputError(f"No forecast in {store} is published. Make one with `cashcast run`.")
    settings, warnings = _with_settings_of(run, settings)
    series = store.read("series", run.id, columns=["level", "node", "parent"])
    plan = make_plan(stored_demand(store, run), series, settings, as_of)
    if publish:
        store.replace_plan(run.id, plan.tables())
        if store.published_run() != run:
            raise RunError(f"A newer forecast than run {run.id} was published meanwhile. Plan again.")
        if settings.copy_db:
            store.copy_views(reveal(settings.copy_db), settings.copy_schema)
        elif run.settings.get("copy_db"):
            warnings.append("The copy of the views still has the earlier plan. Give the run's --config to renew it.")
    return Replanned(run, plan, tuple(warnings))


def _with_settings_of(run: Run, settings: Settings) -> tuple[Settings, list[str]]:
    """The run's costs and service terms, under whatever is given now."""
    earlier, now, warnings = run.settings.get("refill", {}), settings.refill, []
    if (earlier.get("placed") or earlier.get("placed_table")) and not (now.placed or now.placed_table):
        warnings.append(
            f"Run {run.id} knew of orders already placed, and this plan does not. Give --placed if any are still due."
        )
    kept = (earlier.keys() & {*Terms.model_fields, "max_visits"}) - now.model_fields_set
    holidays = {"calendar.holiday_categories": run.settings.get("calendar", {}).get("holiday_categories")}
    settings = settings.changed({f"refill.{name}": earlier[name] for name in kept} | holidays)
    return settings.model_copy(update={"as_of": None}), warnings
