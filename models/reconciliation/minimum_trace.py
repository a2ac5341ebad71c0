"""MinT with diagonal weights, as one pass up the tree and one down."""

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.errors import InputError
from cashcast.models.reconciliation.tree import Tree, checked_forecasts, fixed_leaves, for_each_forecast


def mint(tree: Tree, base: Floats, variances: Floats, fixed: Bools | None = None) -> Floats:
    """The coherent forecasts that minimise Σ (forecast − base)² / variance.

    `variances` are those of each node's errors, (nodes,) or (nodes, horizon). A leaf that would turn negative is held
    at zero and the rest are solved again. Holding one only pushes the others down, so this ends at the exact minimum.
    """
    base = checked_forecasts(tree, base)
    node_variances = for_each_forecast("variances", variances, base)
    if not (np.isfinite(node_variances) & (node_variances >= 0)).all():
        raise InputError("MinT needs a finite variance, zero or more, for every node.")
    pinned = fixed_leaves(tree, fixed, base)
    result = np.empty(base.shape)
    for period in range(base.shape[1]):
        own = base[:, period].copy()
        variance = np.where(pinned[:, period], 0.0, node_variances[:, period])
        floored = tree.leaves & (own >= 0)
        solution = _least_squares(tree.parents, tree.leaves, own, variance)
        while (below := floored & (solution < 0)).any():
            own[below] = variance[below] = 0.0
            solution = _least_squares(tree.parents, tree.leaves, own, variance)
        result[:, period] = tree.over_leaves(solution)
    return result


@kernel
def _least_squares(parents: Ints, leaves: Bools, base: Floats, variances: Floats) -> Floats:
    """Upwards, blend each parent with its children's sum by precision. Downwards, share the gap by variance."""
    count = len(parents)
    mean, variance = base.copy(), variances.copy()
    child_mean, child_variance = np.zeros(count), np.zeros(count)
    for node in range(count - 1, -1, -1):
        if not leaves[node]:
            gain = child_variance[node] / (child_variance[node] + variances[node]) if child_variance[node] > 0 else 0.0
            mean[node] = child_mean[node] + gain * (base[node] - child_mean[node])
            variance[node] = gain * variances[node]
        if node > 0:
            child_mean[parents[node]] += mean[node]
            child_variance[parents[node]] += variance[node]
    for node in range(1, count):
        parent = parents[node]
        if variance[node] > 0:
            mean[node] += variance[node] / child_variance[parent] * (mean[parent] - child_mean[parent])
    return mean
