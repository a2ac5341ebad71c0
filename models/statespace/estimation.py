"""The final estimates: Gauss-Newton steps on ln |S|, damped after Marquardt and halved until they descend."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.statespace.covariances import independent_columns
from cashcast.models.statespace.model import Model
from cashcast.models.statespace.options import Element, Options
from cashcast.models.statespace.preliminary import values_of, with_values

Criterion = Callable[[Model, Sequence[Element]], Floats]

_FIRST_DAMPING = 0.1  # Marquardt's λ, against a curvature scaled to 1: a cautious start, which later steps adapt
_LEAST_DAMPING = 1e-10  # keeps a step defined where the parameters are not identified
_DAMPING_FACTOR = 10.0  # Marquardt's own: λ falls by this after a whole step, and rises after a halved one
_MOST_HALVINGS = 20  # leaves a millionth of the step; if that does not descend, the search is over
_NEAR_ZERO = 0.01  # of its standard error: a smaller estimate has no relative change to speak of


@dataclass(frozen=True, eq=False)
class Iteration:
    halvings: int
    log_determinant: float
    damping: float
    values: Floats


@dataclass(frozen=True, eq=False)
class Estimates:
    """The free `elements` of F and G. Their `covariance` is NaN where it is singular or was not estimated."""

    elements: tuple[Element, ...]
    values: Floats
    covariance: Floats
    iterations: tuple[Iteration, ...] = ()
    converged: bool = True

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def unestimated(model: Model, free: Sequence[Element]) -> Estimates:
    return Estimates(tuple(free), np.array(values_of(model, free)), np.full((len(free), len(free)), np.nan))


def estimate(
    model: Model, free: Sequence[Element], criterion: Criterion, n: int, options: Options
) -> tuple[Model, Estimates]:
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
    return replace(model, covariance=covariance), Estimates(
        tuple(free), history[-1].values, uncertainty, tuple(history), converged
    )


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
