"""From an ARMA model to its state space form, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.statespace.model import Model, Predictor


@dataclass(frozen=True, eq=False, init=False)
class Arma:
    """x[t] − Σ ar[i−1] x[t−i] = e[t] + Σ ma[j−1] e[t−j], where e has the given `covariance`.

    `ar` is (p, r, r) and `ma` is (q, r, r). For one variable they may be given as plain lists.
    """

    ar: Floats
    ma: Floats
    covariance: Floats

    def __init__(self, ar: ArrayLike = (), ma: ArrayLike = (), covariance: ArrayLike | None = None) -> None:
        ar, ma = np.array(ar, dtype=float), np.array(ma, dtype=float)
        r = max((each.shape[-1] for each in (ar, ma) if each.ndim > 1), default=1)
        covariance = np.eye(r) if covariance is None else np.array(covariance, dtype=float, ndmin=2)
        r = len(covariance)
        ar, ma = _as_matrices(ar, r), _as_matrices(ma, r)
        if not ar.shape[1:] == ma.shape[1:] == covariance.shape == (r, r):
            raise InputError(
                f"The shapes {ar.shape}, {ma.shape} and {covariance.shape} do not agree. "
                "Give ar as (p, r, r), ma as (q, r, r) and the covariance as (r, r)."
            )
        for name, value in (("ar", ar), ("ma", ma), ("covariance", covariance)):
            object.__setattr__(self, name, value)

    def impulse_responses(self, count: int) -> Floats:
        """(count, r, r): Ψ[0] = I, and Ψ[k] = Θ[k] + Σ Φ[i] Ψ[k−i]."""
        r = len(self.covariance)
        responses = np.concatenate([np.eye(r)[None], self.ma, np.zeros((count, r, r))])[:count]
        for lag in range(1, count):
            for earlier, coefficients in zip(responses[lag - 1 :: -1], self.ar, strict=False):
                responses[lag] += coefficients @ earlier
        return responses


def _as_matrices(coefficients: Floats, r: int) -> Floats:
    is_plain_list = coefficients.ndim < 2 and (r == 1 or not coefficients.size)
    return coefficients.reshape(-1, r, r) if is_plain_list else coefficients


def from_arma(arma: Arma, variables: Sequence[str] | None = None) -> Model:
    """The form that holds every variable at max(p, q + 1) leads. It need not be the smallest."""
    r = len(arma.covariance)
    names = tuple(f"x{i + 1}" for i in range(r)) if variables is None else tuple(variables)
    if len(names) != r:
        raise InputError(f"The model has {r} variables, but {len(names)} names were given. Give one for each.")
    leads = max(len(arma.ar), len(arma.ma) + 1)
    transition = np.eye(leads * r, k=r)
    for lag, coefficients in enumerate(arma.ar, start=1):
        transition[-r:, (leads - lag) * r : (leads - lag + 1) * r] = coefficients
    state = tuple(Predictor(variable, lead) for lead in range(leads) for variable in range(r))
    return Model(names, state, transition, arma.impulse_responses(leads).reshape(-1, r), arma.covariance)


def to_arma(model: Model) -> Arma:
    """The ARMA(p, p − 1) model, where p is the most times that a variable is in the state.

    The row of F for a variable's longest lead is a relation among predictions. The observations obey the same
    relation but for the innovations since then, and those are the moving average.
    """
    r, p = len(model.variables), int(model.leads.max()) + 1
    left = np.zeros((p + 1, r, r))
    left[0] = np.eye(r)
    for last, row in zip(model.state, model.transition, strict=True):
        if last.next in model.state:
            continue
        for column in np.flatnonzero(row):
            variable, lead = model.state[column]
            if lead > last.next.lead:
                raise InputError(
                    f"F predicts {last.next.name(model.variables)} from a longer lead, so it has no ARMA form here. "
                    "Give a model made by fit or from_arma."
                )
            left[last.next.lead - lead, last.variable, variable] -= row[column]
    left = np.linalg.solve(left[0], left)
    responses = model.impulse_responses(p)
    right = [(left[: lag + 1] @ responses[lag::-1]).sum(axis=0) for lag in range(1, p)]
    return Arma(0.0 - left[1:], right, model.covariance)
