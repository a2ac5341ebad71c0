"""The machines' terms in words. A plan and a replay each store them, so that one can be matched with the other."""

from collections.abc import Callable

import numpy as np

from cashcast.pipeline.refills.machines import Machines
from cashcast.settings.refills import Terms


def _amount(value: float) -> str:
    return f"{value:,.10g}"


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


# How each cost is written, and what follows it.
_COSTS: dict[str, tuple[Callable[[float], str], str]] = {
    "visit_cost": (_amount, "a visit"),
    "stop_cost": (_amount, "a stop"),
    "dry_day_cost": (_amount, "a dry day"),
    "full_day_cost": (_amount, "a full day"),
    "availability": (_percent, "availability"),
    "interest": (_percent, "interest"),
}
_SERVICE = ("days", "holidays", "lead_days", "notice_days", "mode", "site_limit")  # these change a plan's cost too


def costs_in_words(machines: Machines) -> str:
    """Such as "100 to 150 a visit, 400 a dry day, 5% interest"."""
    phrases = []
    for name, (write, unit) in _COSTS.items():
        values = _costs(machines, name)
        if len(used := np.unique(values[~np.isnan(values)])):
            span = write(used[0]) if len(used) == 1 else f"{write(used[0])} to {write(used[-1])}"
            phrases.append(f"{span} {unit}")
    return ", ".join(phrases)


def terms_in_words(machines: Machines) -> np.ndarray:
    """For each machine, its costs, and then those of its service terms that are not the defaults."""
    codes = np.column_stack([machines.terms[name].codes for name in (*_COSTS, *_SERVICE)])
    _, firsts, kinds = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return np.array([_terms_of(machines.take(first[None])) for first in firsts], object)[kinds.ravel()]


def _terms_of(machine: Machines) -> str:
    phrases = [costs_in_words(machine)]
    for name in _SERVICE:
        setting = machine.terms[name]
        value = setting.values[setting.codes[0]]
        if value != Terms.model_fields[name].default:
            phrases.append(f"{name}={','.join(value) if isinstance(value, tuple) else value}")
    return "; ".join(phrases)


def _costs(machines: Machines, name: str) -> np.ndarray:
    """NaN for a machine to which this cost does not apply."""
    values = machines.terms[name].each(lambda value: np.nan if value is None else float(value))
    if name == "stop_cost":
        return np.where(values > 0, values, np.nan)
    if name in ("dry_day_cost", "full_day_cost"):
        return np.where(machines.terms["availability"].each(bool), np.nan, values)
    return values
