"""The final estimates: Gauss-Newton steps on ln |S|, damped after Marquardt and halved until they descend."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.statespace.covariances import independent_columns
from cashcast.models.statespace.model import Model
from cashcast.models.statespace.options import Element, Options
from cashcast.models.statespace.preliminary import values_of, with_values

Criterion = Callable[[Model, Sequence[Element]], Floats]

_FIRST_DAMPING = 0.1  # Marquardt's λ starts cautiously against a curvature that is scaled to 1, and then adapts.
_LEAST_DAMPING = 1e-10  # keeps a step defined where the parameters are not identified
_DAMPING_FACTOR = 10.0  # Marquardt's own: λ falls by this after a whole step, and rises after a halved one
_MOST_HALVINGS = 20  # leaves a millionth of the step; if that does not descend, the search is over
_NEAR_ZERO = 0.01  # An estimate under this share of its standard error has no relative change to speak of.
_ROOT_ROUNDING = 1e-4  # a root this near to 1 is on the unit circle
_FADED = 0.1  # If the inverse filter has faded to this by klag, about 1% of its sum of squares is cut off.


@dataclass(frozen=True, eq=False)
class Iteration:
    halvings: int
    log_determinant: float
    damping: float
    values: Floats


@dataclass(frozen=True, eq=False)
class ParameterEstimates:
    """The free `elements` of F and G. Their `covariance` is NaN where it is singular or was not estimated."""

    elements: tuple[Element, ...]
    values: Floats
    covariance: Floats
    iterations: tuple[Iteration, ...] = ()
    converged: bool = True

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def unestimated(model: Model, free: Sequence[Element]) -> ParameterEstimates:
    return ParameterEstimates(tuple(free), np.array(values_of(model, free)), np.full((len(free), len(free)), np.nan))


def estimate(
    model: Model, free: Sequence[Element], criterion: Criterion, n: int, options: Options
) -> tuple[Model, ParameterEstimates]:
    """Minimise |S| over the `free` elements, from `model`. Their covariance is the inverse of n × the curvature."""
    first = Iteration(0, _log_determinant(model, criterion), _FIRST_DAMPING, np.array(values_of(model, free)))
    if not np.isfinite(first.log_determinant):
        raise InputError(
            "The innovations overflow or are singular at the start. Change the restrict or initial values."
        )
    history, converged = [first], not free
    covariance, gradient, curvature = _derivatives(criterion(model, free))
    while not converged and len(history) <= options.maxit:
        last = history[-1]
        scale = _scale(curvature)
        damped = curvature / np.outer(scale, scale) + last.damping * np.eye(len(free))
        step = -np.linalg.solve(damped, gradient / scale) / scale
        descent = _descend(model, free, criterion, last, step)
        if descent is None:
            converged = bool(-gradient @ step < options.dettol)
            break
        model, latest = descent
        history.append(latest)
        covariance, gradient, curvature = _derivatives(criterion(model, free))
        size = np.maximum(np.abs(last.values), _NEAR_ZERO / (scale * np.sqrt(n)))
        settled = bool((np.abs(step) < options.parmtol * size).all())
        converged = settled and last.log_determinant - latest.log_determinant < options.dettol
    uncertainty = _inverse(curvature, options.singular) / n
    estimates = ParameterEstimates(tuple(free), history[-1].values, uncertainty, tuple(history), converged)
    return replace(model, covariance=covariance), estimates


def check_invertible(model: Model) -> None:
    """The search never leaves the invertible models, so only the user's values can."""
    if model.inverse_radius > 1 + _ROOT_ROUNDING:
        raise InputError(
            "The model is not invertible, so its forecast errors would grow without limit. "
            "Change the restrict or initial values."
        )


def fit_warnings(model: Model, estimates: ParameterEstimates, options: Options) -> Iterator[str]:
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


def _descend(
    model: Model, free: Sequence[Element], criterion: Criterion, last: Iteration, step: Floats
) -> tuple[Model, Iteration] | None:
    """The longest half, quarter, … of `step` that lowers |S| and keeps the filter from growing."""
    limit = max(model.inverse_radius, 1.0)
    for halvings in range(_MOST_HALVINGS + 1):
        values = last.values + step / 2**halvings
        trial = with_values(model, dict(zip(free, values, strict=True)))
        if trial.inverse_radius <= limit and (reached := _log_determinant(trial, criterion)) < last.log_determinant:
            damping = last.damping * _DAMPING_FACTOR if halvings else last.damping / _DAMPING_FACTOR
            return trial, Iteration(halvings, reached, min(max(damping, _LEAST_DAMPING), 1.0), values)
    return None


def _log_determinant(model: Model, criterion: Criterion) -> float:
    with np.errstate(all="ignore"):
        errors = criterion(model, ())[0]
        covariance = errors @ errors.T
    usable = np.isfinite(covariance).all() and independent_columns(covariance, np.finfo(float).eps) == len(errors)
    return float(np.linalg.slogdet(covariance).logabsdet) if usable else np.inf


def _derivatives(errors: Floats) -> tuple[Floats, Floats, Floats]:
    """S, the gradient tr(S⁻¹ E ∂E') of ½ ln |S|, and its Gauss-Newton curvature tr(S⁻¹ ∂E ∂E')."""
    covariance = errors[0] @ errors[0].T
    whitened = (np.linalg.inv(np.linalg.cholesky(covariance)) @ errors).reshape(len(errors), -1)
    return covariance, whitened[1:] @ whitened[0], whitened[1:] @ whitened[1:].T


def _scale(curvature: Floats) -> Floats:
    diagonal = np.diag(curvature)
    return np.sqrt(np.where(diagonal > 0, diagonal, 1.0))


def _inverse(curvature: Floats, singular: float) -> Floats:
    if independent_columns(curvature, singular) < len(curvature):
        return np.full_like(curvature, np.nan)
    scales = np.outer(_scale(curvature), _scale(curvature))
    return np.linalg.inv(curvature / scales) / scales
