"""The state vector, chosen by the canonical correlations of the future with the past."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular, svd

from cashcast.arrays import Floats
from cashcast.models.statespace.covariances import between
from cashcast.models.statespace.model import Predictor
from cashcast.models.statespace.options import Options

_BELOW_ONE = 1 - 1e-15  # keeps the logarithm of a perfect correlation finite
_ABSENT = 1e-8  # an element of a unit vector that is only rounding


@dataclass(frozen=True, eq=False)
class Trial:
    """One candidate for the state. `relation` predicts it from the elements that were in the state by then."""

    candidate: Predictor
    correlations: Floats
    criterion: float
    chi_square: float
    degrees_of_freedom: int
    relation: Floats
    added: bool


def select_state(
    covariances: Floats, n: int, order: int, variables: Sequence[str], options: Options
) -> tuple[tuple[Predictor, ...], tuple[Trial, ...]]:
    """Try each variable at ever longer leads, until its prediction adds nothing to the state.

    The criterion is −n ln(1 − ρ²) − sigcorr × df, for the least canonical correlation ρ of the state and the
    candidate with the `order` + 1 latest observations. A variable's `form` overrules it.
    """
    r = len(variables)
    past, future = range(0, -order - 1, -1), range(order + 1)
    whitener = cholesky(between(covariances, past, past), lower=True)
    cross = solve_triangular(whitener, between(covariances, past, future), lower=True).T
    within = between(covariances, future, future)
    state = [Predictor(variable, 0) for variable in range(r)]
    waiting = deque(each.next for each in state if order)
    spare = options.dimmax - sum(options.form.get(name, 1) for name in variables)
    trials = []
    while waiting:
        candidate = waiting.popleft()
        rows = [each.lead * r + each.variable for each in (*state, candidate)]
        correlations, relation = _canonical(within[np.ix_(rows, rows)], cross[rows])
        freedom = r * (order + 1) - len(rows) + 1
        information = -float(np.log1p(-(correlations[-1] ** 2)))
        criterion = n * information - options.sigcorr * freedom
        if times := options.form.get(variables[candidate.variable]):
            added = candidate.lead < times
        else:
            added = criterion > 0 and candidate.lead < order and spare > 0
            spare -= added
        chi_square = (n - freedom / 2) * information
        trials.append(Trial(candidate, correlations, criterion, chi_square, freedom, relation, added))
        if added:
            state.append(candidate)
            waiting.append(candidate.next)
    return tuple(state), tuple(trials)


def _canonical(within: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """The canonical correlations with a whitened past, and the least one's vector, solved for its last element.

    Where the state is already redundant, that vector may leave the last element out. Regression then serves.
    """
    factor = cholesky(within, lower=True)
    whitened = solve_triangular(factor, cross, lower=True)
    vectors, correlations, _ = svd(whitened, full_matrices=False)
    least = vectors[:, -1]
    if abs(least[-1]) < _ABSENT:
        least = np.append(-np.linalg.lstsq(whitened[:-1].T, whitened[-1], rcond=_ABSENT)[0], 1.0)
    weights = solve_triangular(factor.T, least)
    return np.minimum(correlations, _BELOW_ONE), -weights[:-1] / weights[-1]
