"""Forward and backward vector autoregressions by the Yule-Walker equations, and the choice of their order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.statespace.covariances import between, independent_columns


@dataclass(frozen=True, eq=False)
class Autoregression:
    """x[t] = Σ forward[i−1] x[t−i] + e[t] = Σ backward[i−1] x[t+i] + n[t], with coefficients (order, r, r)."""

    forward: Floats
    backward: Floats
    forward_covariance: Floats
    backward_covariance: Floats
    aic: float

    @property
    def order(self) -> int:
        return len(self.forward)


def yule_walker(covariances: Floats, n: int, order: int) -> Autoregression:
    """One order's fit to n observations. AIC = n ln |Σ| + 2 p r²."""
    forward, forward_covariance = _regress(covariances, range(-1, -order - 1, -1))
    backward, backward_covariance = _regress(covariances, range(1, order + 1))
    aic = n * np.linalg.slogdet(forward_covariance).logabsdet + 2 * forward.size
    return Autoregression(forward, backward, forward_covariance, backward_covariance, float(aic))


def _regress(covariances: Floats, offsets: range) -> tuple[Floats, Floats]:
    r = covariances.shape[1]
    cross = between(covariances, offsets, [0])
    weights = cho_solve(cho_factor(between(covariances, offsets, offsets)), cross)
    return weights.reshape(len(offsets), r, r).swapaxes(1, 2), covariances[0] - cross.T @ weights


def highest_order(covariances: Floats, n: int, wanted: int, variables: Sequence[str], singular: float) -> int:
    """`wanted`, or less if its equations are singular or have under two observations to a coefficient."""
    r = len(variables)
    past = range(0, -min(wanted, (n - 1) // (2 * r)) - 1, -1)
    independent = independent_columns(between(covariances, past, past), singular)
    if independent < r:
        raise InputError(
            f"The covariance matrix is singular: {variables[independent]!r} is a linear combination of "
            f"{', '.join(map(repr, variables[:independent]))}. Leave one of them out."
        )
    return independent // r - 1
