"""Differencing and centring, and the way back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.statespace.options import Options

_ROUNDING = 1e-13  # variation below this share of the values is floating-point noise


@dataclass(frozen=True, eq=False)
class Differenced:
    """The stationary series that is modelled.

    values      (n, r), less the `offset`, which is the `mean` or, without centring, zero
    polynomial  (lost + 1, r): the coefficients of each variable's Π (1 − Bᵖ)
    """

    values: Floats
    polynomial: Floats
    mean: Floats
    deviation: Floats
    offset: Floats

    @property
    def lost(self) -> int:
        """How many of the first observations differencing uses up."""
        return len(self.polynomial) - 1

    def integrate(self, changes: Floats, before: Floats) -> Floats:
        """Undo the differencing of `changes` (steps, ..., r), which follow the `lost` levels in `before`."""
        levels = np.concatenate([before, changes])
        for t in range(len(changes)):
            levels[self.lost + t] -= np.einsum("kr,k...r->...r", self.polynomial[:0:-1], levels[t : self.lost + t])
        return levels[self.lost :]


def difference(observed: Floats, variables: Sequence[str], options: Options) -> Differenced:
    """Difference and centre `observed` (observations, r), over the periods that every variable is left with."""
    lost = max(sum(options.periods(name)) for name in variables)
    needed = lost + 2 * len(variables) + 1
    if len(observed) < needed:
        raise InputError(
            f"Too few complete observations in a row: {len(observed)}, where the model needs at least {needed}. "
            "Give more history, fewer variables or less differencing."
        )
    polynomial = np.zeros((lost + 1, len(variables)))
    polynomial[0] = 1.0
    changes = observed.copy()
    for column, name in enumerate(variables):
        for period in options.periods(name):
            for each in (polynomial, changes):
                each[period:, column] = each[period:, column] - each[:-period, column]
    changes = changes[lost:]
    mean, deviation = changes.mean(axis=0), changes.std(axis=0, ddof=1)
    for name, variation, size in zip(variables, deviation, np.abs(observed).max(axis=0), strict=True):
        if variation <= _ROUNDING * size:
            when = " after differencing" if options.periods(name) else ""
            raise InputError(f"{name!r} is constant{when}, so the covariance matrix is singular. Leave it out.")
    offset = mean if options.center else np.zeros_like(mean)
    return Differenced(changes - offset, polynomial, mean, deviation, offset)
