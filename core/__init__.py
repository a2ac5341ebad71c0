"""Cash forecasts for ATM fleets and other sparse, hierarchical demand.

The names are loaded on first use, so that the command line starts without pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cashcast.errors import InputError, InputWarning

if TYPE_CHECKING:
    from cashcast.pipeline.api import Forecast, forecast
    from cashcast.pipeline.refills.api import RefillPlan, plan_refills

__all__ = ["Forecast", "InputError", "InputWarning", "RefillPlan", "forecast", "plan_refills"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("cashcast")
    if name in ("RefillPlan", "plan_refills"):
        return getattr(import_module("cashcast.pipeline.refills.api"), name)
    if name in __all__:
        return getattr(import_module("cashcast.pipeline.api"), name)
    raise AttributeError(f"module 'cashcast' has no attribute {name!r}")
