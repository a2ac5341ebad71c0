"""Cash forecasts for ATM fleets and other sparse, hierarchical demand.

The names are loaded on first use, so that the command line starts without pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cashcast.errors import InputError, InputWarning

if TYPE_CHECKING:
    from cashcast.files.api import read
    from cashcast.pipeline.api import Forecast, forecast
    from cashcast.pipeline.backtest.api import Backtest, backtest
    from cashcast.pipeline.refills.api import RefillPlan, plan_refills

__all__ = [
    "Backtest",
    "Forecast",
    "InputError",
    "InputWarning",
    "RefillPlan",
    "backtest",
    "forecast",
    "plan_refills",
    "read",
]

_HOMES = {
    "files.api": ("read",),
    "pipeline.api": ("Forecast", "forecast"),
    "pipeline.backtest.api": ("Backtest", "backtest"),
    "pipeline.refills.api": ("RefillPlan", "plan_refills"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("cashcast")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cashcast.{module}"), name)
    raise AttributeError(f"module 'cashcast' has no attribute {name!r}")


def __dir__() -> list[str]:
    """So that a notebook completes the names before they are loaded."""
    return sorted({*globals(), *__all__})
