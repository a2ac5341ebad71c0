"""Planning again from the published forecast, for `cashcast refills` and its flow."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from cashcast.errors import InputError, RunError
from cashcast.plan import Plan
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.settings.refills import RefillSettings, Terms
from cashcast.sql import DatabaseError, Store
from cashcast.tasks.databases import open_store, reveal
from cashcast.tasks.refills.stored import make_plan, stored_demand
from cashcast.tasks.user_tables import find_user_table
from cashcast.user_tables import Form, Heading, Holds

# The tables that a plan reads, each with the setting that names its columns.
_TABLES = {"machines": "columns", "placed": "placed_columns", "deliveries": "deliveries_columns"}


@dataclass(frozen=True)
class Replanned:
    """`warnings` are about the settings, and come on top of the plan's notices."""

    run: Run
    plan: Plan
    warnings: tuple[str, ...]


def replan(settings: Settings, as_of: date | None = None, publish: bool = True) -> Replanned:
    """Plan from the balances of `as_of`. Unless `publish`, the store stays as it is."""
    store = open_store(settings, create=False)
    run = published_run(store)
    settings, warnings = with_settings_of(run, settings)
    series = store.read("series", run.id, columns=["level", "node", "parent"])
    draft = make_plan(store, run.id, stored_demand(store, run), series, settings, as_of)
    if publish:
        store.replace_plan(run.id, draft.plan.tables(), draft.last_order_seen, draft.entry)
        warnings += renew_copy(store, run, settings)
    return Replanned(run, draft.plan, tuple(warnings))


def published_run(store: Store) -> Run:
    if (run := store.published_run()) is None:
        raise InputError(f"No forecast in {store} is published. Make one with `cashcast run`.")
    return run


def renew_copy(store: Store, run: Run, settings: Settings) -> list[str]:
    """Copy the views if the settings ask for it. Returns a warning if only the run's settings did."""
    if not settings.copy_db:
        warning = "The copy of the views does not have this change. Give the run's --config to renew it."
        return [warning] if run.settings.get("copy_db") else []
    try:
        store.copy_views(reveal(settings.copy_db), settings.copy_schema)
    except (DatabaseError, InputError) as error:
        raise RunError(f"The change is stored, but the copy of the views was not renewed. {error}") from None
    return []


def with_settings_of(run: Run, settings: Settings) -> tuple[Settings, list[str]]:
    """The run's refill settings, under whatever is given now. Also a warning for each that could not be kept."""
    given, warnings = set(settings.refill.model_fields_set), []
    if not settings.refill.is_given:
        given -= {"machines", "machines_table"}
    defaults = RefillSettings().model_dump(mode="json")  # A default must not pass for the user's choice.
    kept: dict[str, Any] = {
        name: value
        for name, value in run.settings.get("refill", {}).items()
        if name not in given and value != defaults.get(name, value)
    }
    for name in _TABLES:
        if {name, f"{name}_table"} & given:
            kept = {key: value for key, value in kept.items() if key not in (name, f"{name}_table")}
        elif name != "machines" and kept.get(name) and not Path(kept[name]).exists():
            warnings.append(f"Run {run.id} read {kept.pop(name)}, which is gone. To read another, set refill.{name}.")

    changes = {f"refill.{name}": value for name, value in kept.items()}
    changes["calendar.holiday_categories"] = run.settings.get("calendar", {}).get("holiday_categories")
    if any(kept.get(f"{name}_table") for name in _TABLES) and not settings.source.db:
        source = run.settings.get("source", {})
        # The settings refuse a source database that has no table or query of history.
        keys = ("db",) if settings.source.is_given else ("db", "table", "query")
        changes |= {f"source.{key}": source.get(key) for key in keys}
    settings = settings.changed(changes).model_copy(update={"as_of": None})

    for name, setting in _TABLES.items():
        if kept.get(setting) and {name, f"{name}_table"} & given:
            names, lost = _names_that_fit(settings, name, kept[setting])
            settings = settings.model_copy(update={"refill": settings.refill.model_copy(update={setting: names})})
            warnings += [f"Run {run.id} read the column {theirs!r}, which the {name} now lack." for theirs in lost]
    return settings, warnings


def _names_that_fit(settings: Settings, name: str, names: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """The night's table and the morning's file may call their columns differently.

    Returns the run's names without those that are absent now, and the absent columns that held a machine's terms.
    """
    headers = {header for pair in names.items() for header in pair if header} | {"series_id"}
    form = Form(f"the {name}", "row", tuple(Heading(header, Holds.ANY) for header in sorted(headers)))
    file, table_name = getattr(settings.refill, name), getattr(settings.refill, f"{name}_table")
    table = find_user_table(form, file, table_name, settings)
    if table is None:
        return names, []
    absent = {ours: theirs for ours, theirs in names.items() if theirs and theirs not in table}
    lost = [theirs for ours, theirs in absent.items() if ours in Terms.model_fields and ours not in table]
    return {ours: theirs for ours, theirs in names.items() if ours not in absent}, lost
