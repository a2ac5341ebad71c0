"""A backtest's `--compare`: changes of the settings, to be scored beside the settings as they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cashcast.errors import InputError, unknown
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.loading import read_assignments
from cashcast.settings.operations import Settings
from cashcast.settings.refills import Terms
from cashcast.settings.validation import setting_names, validate

_READ_ONCE = ("calendar.events", "calendar.events_table")  # so they are the same for every variant
_FORECAST_KEYS = [key for key in setting_names(ForecastSettings) if key not in _READ_ONCE]
_MACHINES_KEYS = ("refill.machines", "refill.machines_table")
_REFILL_KEYS = [
    *_MACHINES_KEYS,
    *(f"refill.{name}" for name in (*Terms.model_fields, "max_visits", "columns", "sheet")),
]
_NEXT_SETTING = re.compile(r"[\s,;]+(?=[\w.]+=(?![^{]*}))")  # but not within a table's braces


@dataclass(frozen=True)
class Comparison:
    """One that changes the forecast is scored, and one that changes the terms of refills is replayed."""

    name: str
    settings: Settings
    changes_forecast: bool
    changes_refills: bool


def read_comparisons(settings: Settings, compare: Sequence[str]) -> list[Comparison]:
    """Each text holds one or more KEY=VALUE, parted by spaces."""
    names, found = [text.strip() for text in compare], []
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The variant {name!r} is listed twice. List each once.")
        changes = read_assignments(_NEXT_SETTING.split(name))
        if stray := changes.keys() - {*_FORECAST_KEYS, *_REFILL_KEYS}:
            raise unknown("setting to compare", min(stray), [*_FORECAST_KEYS, *_REFILL_KEYS])
        other_machines = dict.fromkeys(_MACHINES_KEYS) if changes.keys() & _MACHINES_KEYS else {}
        changed = validate(Settings, settings.model_dump(), other_machines, changes)
        found.append(
            Comparison(name, changed, bool(changes.keys() & _FORECAST_KEYS), bool(changes.keys() & _REFILL_KEYS))
        )
    return found
