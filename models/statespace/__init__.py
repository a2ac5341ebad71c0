"""Akaike's procedure for identifying, fitting and forecasting a state space model of several series.

    fitted = fit(table, ["x", "y"], Options(differences=[1]), id="t")
    fitted.forecast(lead=10)

The names are loaded on first use: the flow's `FAMILY` needs no scipy, and the full procedure no numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cashcast.models.statespace.arma import Arma, from_arma, to_arma
    from cashcast.models.statespace.groups import fit_groups
    from cashcast.models.statespace.model import Model
    from cashcast.models.statespace.options import Options
    from cashcast.models.statespace.procedure import Fit, fit
    from cashcast.models.statespace.summary import summarize
    from cashcast.models.statespace.tables import Tables, tabulate
    from cashcast.models.statespace.univariate import FAMILY

__all__ = [
    "FAMILY",
    "Arma",
    "Fit",
    "Model",
    "Options",
    "Tables",
    "fit",
    "fit_groups",
    "from_arma",
    "summarize",
    "tabulate",
    "to_arma",
]

_EXPORTS = {
    "arma": ("Arma", "from_arma", "to_arma"),
    "groups": ("fit_groups",),
    "model": ("Model",),
    "options": ("Options",),
    "procedure": ("Fit", "fit"),
    "summary": ("summarize",),
    "tables": ("Tables", "tabulate"),
    "univariate": ("FAMILY",),
}


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
