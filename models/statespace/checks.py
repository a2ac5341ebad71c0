"""What can be wrong with a fitted model, and what to do about it."""

from collections.abc import Iterator

import numpy as np

from cashcast.errors import InputError
from cashcast.models.statespace.estimation import Estimates
from cashcast.models.statespace.model import Model
from cashcast.models.statespace.options import Options

_ROOT_ROUNDING = 1e-4  # a root this near to 1 is on the unit circle
_FADED = 0.1  # of the inverse filter at klag: what is cut off is then about 1% of its sum of squares


def check_invertible(model: Model) -> None:
    """The search never leaves the invertible models, so only the user's values can."""
    if model.inverse_radius > 1 + _ROOT_ROUNDING:
        raise InputError(
            "The model is not invertible, so its forecast errors would grow without limit. "
            "Change the restrict or initial values."
        )


def fit_warnings(model: Model, estimates: Estimates, options: Options) -> Iterator[str]:
    if not estimates.converged:
        remedy = (
            "They are at the edge of the invertible models, as when a series is differenced too often or has a "
            "fixed seasonal pattern. Change the differencing, or ask for a smaller state."
            if model.inverse_radius > 1 - _ROOT_ROUNDING
            else "Check that the differencing leaves the series stationary, raise maxit, or ask for a smaller state."
        )
        yield f"The estimates had not converged after iteration {len(estimates.iterations) - 1}. {remedy}"
    if options.estimator == "likelihood" and model.inverse_radius**options.klag > _FADED:
        yield (
            f"The moving average is too strong for a likelihood of {options.klag} lags, so the estimates and standard "
            "errors may be poor. Raise klag, or estimate from the residuals (--residest)."
        )
    if estimates.iterations and np.isnan(estimates.covariance).any():
        yield "The information matrix is singular, so there are no standard errors. Ask for a smaller state."
    if model.radius >= 1:
        yield f"The model is not stationary: F has a root of size {model.radius:.4f}. Try differencing the series."
