"""Which correlations are significant, as a grid of signs: a row for each variable and a cell for each lag."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.models.statespace.autoregression import Autoregression
from cashcast.models.statespace.covariances import correlations

_SIGNIFICANT = 2.0  # standard errors, as in the manual's schematics


def correlation_schematic(covariances: Floats, n: int, variables: Sequence[str]) -> pd.DataFrame:
    """A correlation's standard error is taken as 1 ÷ √n."""
    return _signs(dict(enumerate(correlations(covariances, covariances[0]) * np.sqrt(n))), variables)


def partial_schematic(autoregressions: Sequence[Autoregression], n: int, variables: Sequence[str]) -> pd.DataFrame:
    """The last coefficient matrix of order p has variance Ω⁻¹ ⊗ Σ ÷ (n − r p)."""
    scores = {}
    for each in autoregressions[1:]:
        variance = np.outer(np.diag(each.forward_covariance), np.diag(np.linalg.inv(each.backward_covariance)))
        scores[each.order] = each.forward[-1] / np.sqrt(variance / (n - len(variables) * each.order))
    return _signs(scores, variables)


def _signs(scores: dict[int, Floats], variables: Sequence[str]) -> pd.DataFrame:
    cells = {
        lag: ["".join(row) for row in np.select([score > _SIGNIFICANT, score < -_SIGNIFICANT], ["+", "-"], ".")]
        for lag, score in scores.items()
    }
    return pd.DataFrame(cells, index=list(variables)).rename_axis(columns="lag")
