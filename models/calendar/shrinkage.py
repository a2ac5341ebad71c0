"""Empirical Bayes for one family of effects: how far to believe what a series' own history says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cashcast.arrays import Floats, Ints, kernel

_POOLING_ROUNDS = 6  # of updating the shared variances; a fixed few, since each is a pass over every pooled series
_FIXED = 1e12  # a confidence that no evidence can move
_SMALLEST = 1e-8  # a floor on standard deviations, far below any real effect, so that nothing is divided by zero


@dataclass(frozen=True)
class Prior:
    """effect[slot] = Σ_k θ[k] · basis[k, slot] + ε[slot], all independent and normal around zero.

    The basis holds what slots have in common, such as a smooth curve. Each θ and ε belongs to a block,
    and a block has one variance. `confidence` is how many well-measured effects those variances are worth.
    More `rounds` of coordinate descent matter only where the rows of the basis are much alike.
    """

    basis: Floats
    basis_blocks: Ints
    slot_blocks: Ints
    variances: Floats
    confidence: float = 1.0
    rounds: int = 4

    def with_shape(self, shape: Floats, variance: float) -> Self:
        """With one more basis row, in a block of its own."""
        return replace(
            self,
            basis=np.vstack([self.basis, shape]),
            basis_blocks=np.append(self.basis_blocks, len(self.variances)),
            variances=np.append(self.variances, variance),
        )


def independent_prior(standard_deviations: Sequence[float]) -> Prior:
    """For slots that have nothing in common, not even their variance."""
    count = len(standard_deviations)
    return Prior(np.zeros((0, count)), np.zeros(0, np.int64), np.arange(count), np.array(standard_deviations) ** 2)


@dataclass(frozen=True)
class Evidence:
    """Noisy readings of each series' effects, and their precisions (0 for no reading). Both are (series, slots)."""

    readings: Floats
    precisions: Floats


@dataclass(frozen=True)
class Posterior:
    effects: Floats  # (series, slots)
    weights: Floats  # θ: (series, basis rows)


def shrink(evidence: Evidence, prior: Prior) -> Posterior:
    effects, weights, _, _ = _solve(evidence, prior, prior.confidence)
    return Posterior(effects, weights)


def pool(evidence: Evidence, prior: Prior, confidence: float) -> Prior:
    """The prior whose variances best explain all the series together."""
    start = prior.variances
    for _ in range(_POOLING_ROUNDS):
        _, _, squares, freedom = _solve(evidence, prior, _FIXED)
        prior = replace(prior, variances=(squares.sum(0) + start) / (freedom.sum(0) + 1))
    return replace(prior, confidence=confidence)


def _solve(evidence: Evidence, prior: Prior, confidence: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The effects and θ, and for each block the sum of its squared estimates and their degrees of freedom."""
    count = len(evidence.readings)
    effects, weights = np.zeros(evidence.readings.shape), np.zeros((count, len(prior.basis)))
    squares, freedom = np.zeros((2, count, len(prior.variances)))
    results = effects, weights, squares, freedom
    used = prior.basis != 0
    _descend(
        np.ascontiguousarray(evidence.readings),
        np.ascontiguousarray(evidence.precisions),
        np.ascontiguousarray(prior.basis, dtype=float),
        used.argmax(axis=1),
        np.where(used.any(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1), 0),
        prior.basis_blocks,
        prior.slot_blocks,
        prior.variances,
        confidence,
        prior.rounds,
        *results,
    )
    return results


@kernel
def _descend(
    readings: Floats,
    precisions: Floats,
    basis: Floats,
    starts: Ints,
    stops: Ints,
    basis_blocks: Ints,
    slot_blocks: Ints,
    variances: Floats,
    confidence: float,
    rounds: int,
    effects: Floats,
    weights: Floats,
    squares: Floats,
    freedom: Floats,
) -> None:
    """Coordinate descent on θ with ε integrated out, and MacKay's update of each block's variance.

    variance = (Σ estimate² + confidence · prior variance) / (Σ share of the estimate owed to data + confidence).
    A basis row is zero outside its start and stop. The last four arguments are filled.
    """
    slots = readings.shape[1]
    variance, rest, trust = np.empty(len(variances)), np.empty(slots), np.empty(slots)
    for i in range(len(readings)):
        for b in range(len(variances)):
            variance[b] = variances[b]
        for j in range(slots):
            rest[j] = readings[i, j]
        for _ in range(rounds):
            for b in range(len(variances)):
                squares[i, b] = freedom[i, b] = 0.0
            for j in range(slots):
                trust[j] = precisions[i, j] / (1 + precisions[i, j] * variance[slot_blocks[j]])
            for k in range(len(basis_blocks)):
                pull = mass = 0.0
                start, stop = np.uint64(starts[k]), np.uint64(stops[k])  # an unsigned index is not checked for its sign
                for j in range(start, stop):
                    pull += trust[j] * basis[k, j] * rest[j]
                    mass += trust[j] * basis[k, j] ** 2
                block = basis_blocks[k]
                total = mass + 1 / variance[block]
                step = (pull + mass * weights[i, k]) / total - weights[i, k]
                for j in range(start, stop):
                    rest[j] -= step * basis[k, j]
                weights[i, k] += step
                squares[i, block] += weights[i, k] ** 2
                freedom[i, block] += mass / total
            for j in range(slots):
                share = trust[j] * variance[slot_blocks[j]]
                effects[i, j] = readings[i, j] - rest[j] + share * rest[j]
                squares[i, slot_blocks[j]] += (share * rest[j]) ** 2
                freedom[i, slot_blocks[j]] += share
            for b in range(len(variances)):
                variance[b] = (squares[i, b] + confidence * variances[b]) / (freedom[i, b] + confidence) + _SMALLEST**2
