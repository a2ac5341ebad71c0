"""The innovations' covariance S, whose determinant both estimators minimise, with its derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cashcast.arrays import Floats, Ints
from cashcast.models.statespace.covariances import between
from cashcast.models.statespace.model import Model
from cashcast.models.statespace.options import Element


def innovations(model: Model, x: Floats, free: Sequence[Element] = ()) -> Floats:
    """Run e[t] = x[t] − H F z[t−1], z[t] = F z[t−1] + G e[t] from z = 0, on the m series in `x` (periods, r, m).

    Returns (periods, 1 + len(free), r, m): the innovations, then their derivative by each free element.
    """
    periods, r, m = x.shape
    f_layers, f_rows, f_columns = _places(free, "F")
    g_layers, g_rows, g_columns = _places(free, "G")
    errors, state = np.empty((periods, 1 + len(free), r, m)), np.zeros((1 + len(free), len(model.state), m))
    for t in range(periods):
        predicted = model.transition @ state
        predicted[f_layers, f_rows] += state[0, f_columns]
        errors[t] = -predicted[:, :r]
        errors[t, 0] += x[t]
        state = predicted + model.input @ errors[t]
        state[g_layers, g_rows] += errors[t, 0, g_columns]
    return errors


def _places(free: Sequence[Element], matrix: str) -> Ints:
    """Three arrays for the free elements of one matrix: which derivative each is, its row, and its column."""
    places = [(layer, each.row, each.column) for layer, each in enumerate(free, start=1) if each.matrix == matrix]
    return np.array(places, dtype=np.int64).reshape(-1, 3).T


@dataclass(frozen=True, eq=False)
class Likelihood:
    """S = Σ Ξ[i] C[j−i] Ξ[j]' for the inverse filter Ξ up to lag `klag`. `root` is a square root of those C."""

    root: Floats
    klag: int

    @classmethod
    def of(cls, covariances: Floats, klag: int) -> "Likelihood":
        past = range(0, -klag - 1, -1)
        matrix = between(covariances, past, past)
        scale = np.sqrt(np.diag(matrix))
        values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
        return cls(scale[:, None] * vectors * np.sqrt(np.maximum(values, 0.0)), klag)

    def __call__(self, model: Model, free: Sequence[Element]) -> Floats:
        """(1 + len(free), r, columns): a matrix E for which S = E E', then its derivatives."""
        r = len(model.variables)
        impulse = np.zeros((self.klag + 1, r, r))
        impulse[0] = np.eye(r)
        return innovations(model, impulse, free).transpose(1, 2, 0, 3).reshape(1 + len(free), r, -1) @ self.root


@dataclass(frozen=True, eq=False)
class Residuals:
    """S from the residuals of `x` (n, r), less the first few, whose state is only the mean."""

    x: Floats

    def __call__(self, model: Model, free: Sequence[Element]) -> Floats:
        """As for `Likelihood`."""
        errors = innovations(model, self.x[:, :, None], free)[model.leads.max() :, :, :, 0]
        return errors.transpose(1, 2, 0) / float(np.sqrt(len(errors)))
