"""Keep one level's forecasts, split them downwards in proportion, and add up the rest."""

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.errors import InputError
from cashcast.models.reconciliation.tree import Tree, checked_forecasts, fixed_leaves, for_each_forecast

_ROUNDING = 1e-12  # a remainder this small against the forecast it came from is nothing


def bottom_up(tree: Tree, base: Floats) -> Floats:
    """Keep the leaves, and make every parent their sum."""
    base = checked_forecasts(tree, base)
    result = np.empty(base.shape)
    for period in range(base.shape[1]):
        result[:, period] = tree.over_leaves(base[:, period])
    return result


def top_down(tree: Tree, base: Floats, fixed: Bools | None = None, shares: Floats | None = None) -> Floats:
    """Keep the root, and split each parent among its children. See `middle_out`."""
    return middle_out(tree, base, 0, fixed, shares)


def middle_out(
    tree: Tree, base: Floats, depth: int, fixed: Bools | None = None, shares: Floats | None = None
) -> Floats:
    """Keep the nodes at `depth`, split them downwards, and add up those above.

    A parent is split by its children's forecasts or, given each node's historical mean as `shares`, by the means of
    the leaves under them (a NaN mean gives way to the forecast). Fixed leaves are served first and zeros stay zero,
    so a parent with nothing left to scale is its children's sum. Among children of mixed sign the difference is
    spread by absolute size.
    """
    base = checked_forecasts(tree, base)
    if depth < 0:
        raise InputError(f"The depth to keep is {depth}. Give 0 for the root, or more.")
    pinned = fixed_leaves(tree, fixed, base)
    means = None if shares is None else for_each_forecast("shares", shares, base)
    kept = tree.depths <= depth
    result = np.empty(base.shape)
    for period in range(base.shape[1]):
        own = np.ascontiguousarray(base[:, period])
        held = tree.over_leaves(np.where(pinned[:, period], own, 0.0))
        remainder = np.where(np.abs(own - held) > _ROUNDING * np.abs(own), own - held, 0.0)
        claims = remainder
        if means is not None:
            historical = np.where(np.isfinite(means[:, period]), means[:, period], own)
            claims = tree.over_leaves(np.where(pinned[:, period], 0.0, historical))
            claims = np.where(kept & tree.leaves, remainder, claims)
        result[:, period] = tree.over_leaves(held + _split(tree, kept, remainder, claims))
    return result


def weights(base: Floats, reconciled: Floats) -> Floats:
    """The factor by which reconciliation scaled each forecast; NaN where it moved one away from zero."""
    factors = np.where(reconciled == base, 1.0, np.nan)
    np.divide(reconciled, base, out=factors, where=base != 0)
    return factors


def _split(tree: Tree, kept: Bools, remainder: Floats, claims: Floats) -> Floats:
    """What each node gets beyond its fixed leaves in one period: its `remainder` if kept, else by its claim."""
    gross = tree.over_leaves(np.abs(claims))
    may_be_negative = tree.over_leaves(claims < 0) > 0

    def feasible(values: Floats) -> Floats:
        return np.where(may_be_negative, values, np.maximum(values, 0.0)) * (gross > 0)

    net, claims = tree.over_leaves(claims), feasible(claims)
    # Where none of a parent's children claims anything, the leaves under them claim in their place.
    unclaimed = tree.over_children(np.abs(claims))[tree.parents] == 0
    claims, sizes = np.where(unclaimed, net, claims), np.where(unclaimed, gross, np.abs(claims))
    positive_sizes, signed_sizes = np.where(may_be_negative, 0.0, sizes), np.where(may_be_negative, gross, 0.0)
    sums = np.array([tree.over_children(each) for each in (claims, sizes, positive_sizes, signed_sizes)])
    return _hand_down(tree.parents, kept, feasible(remainder), claims, sizes, signed_sizes, sums)


@kernel
def _hand_down(
    parents: Ints, kept: Bools, amounts: Floats, claims: Floats, sizes: Floats, signed_sizes: Floats, sums: Floats
) -> Floats:
    """child = claim + size · (parent − Σ claims) / Σ sizes, overwriting `amounts` below the kept nodes.

    A child with no negative leaf stops at zero, and the siblings that may be negative take what it could not give.
    `sums` is (4, nodes), and adds up each node's children.
    """
    claimed, all_sizes, positive, signed = sums[0], sums[1], sums[2], sums[3]
    for node in range(1, len(parents)):
        if kept[node]:
            continue
        parent = parents[node]
        rate = (amounts[parent] - claimed[parent]) / all_sizes[parent] if all_sizes[parent] > 0 else 0.0
        if signed_sizes[node] > 0:
            shortfall = min(rate + 1, 0.0) * positive[parent]
            amounts[node] = claims[node] + rate * sizes[node] + shortfall * signed_sizes[node] / signed[parent]
        elif signed[parent] > 0:
            amounts[node] = claims[node] * max(rate + 1, 0.0)
        else:  # This is the same as the line above, but loses no digits when the rate is near −1.
            amounts[node] = amounts[parent] * claims[node] / claimed[parent] if claims[node] > 0 else 0.0
    return amounts
