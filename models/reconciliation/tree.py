"""A hierarchy as an array of parents, and the checks on arrays that run along it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cashcast.arrays import Bools, Floats, Ints, kernel
from cashcast.errors import InputError


@dataclass(frozen=True, eq=False)
class Tree:
    """`parents[i]` is the parent of node i. Node 0 is the root, with parent -1; a parent comes before its children."""

    parents: Ints

    def __post_init__(self) -> None:
        parents = np.array(self.parents, dtype=np.int64, ndmin=1)
        rooted = parents.ndim == 1 and len(parents) > 0 and parents[0] == -1
        if not rooted or ((parents < 0) | (parents >= np.arange(len(parents))))[1:].any():
            raise InputError("A tree needs the root first, with parent -1, and every other node after its parent.")
        object.__setattr__(self, "parents", parents)

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def leaves(self) -> Bools:
        """Whether each node has no children."""
        return np.equal(np.bincount(self.parents[1:], minlength=len(self)), 0)

    @cached_property
    def depths(self) -> Ints:
        """Steps from the root to each node."""
        return _depths(self.parents)

    def over_leaves(self, values: Floats | Bools) -> Floats:
        """For each node, the sum of the (nodes,) `values` over the leaves at or under it."""
        return _add_upwards(self.parents, np.where(self.leaves, values, 0.0))

    def over_children(self, values: Floats) -> Floats:
        """For each node, the sum of the (nodes,) `values` over its children."""
        return np.bincount(self.parents[1:], weights=values[1:], minlength=len(self)).astype(np.float64, copy=False)


def checked_forecasts(tree: Tree, base: Floats) -> Floats:
    """`base` as finite (nodes, horizon) floats."""
    base = np.asarray(base, dtype=np.float64)
    if base.ndim != 2 or len(base) != len(tree):
        raise InputError(f"The forecasts have shape {base.shape}. Give one row for each of the {len(tree)} nodes.")
    if not np.isfinite(base).all():
        node = np.isfinite(base).all(axis=1).argmin()
        raise InputError(f"The forecast of node {node} is not finite. Forecast it, or leave it out of the tree.")
    return base


def for_each_forecast(name: str, values: Floats | Bools, base: Floats) -> Floats:
    """(nodes,) or (nodes, horizon) `values` as a view of the shape of `base`."""
    array = np.asarray(values, dtype=np.float64)
    if array.shape not in (base.shape, base.shape[:1]):
        raise InputError(f"`{name}` has shape {array.shape}. Give {base.shape[:1]} or {base.shape}.")
    return np.broadcast_to(array[:, None] if array.ndim == 1 else array, base.shape)


def fixed_leaves(tree: Tree, fixed: Bools | None, base: Floats) -> Bools:
    """(nodes, horizon): the forecasts that must be kept. A mark on a parent is ignored."""
    marks = np.zeros(len(tree)) if fixed is None else fixed
    return np.logical_and(for_each_forecast("fixed", marks, base), tree.leaves[:, None])


@kernel
def _depths(parents: Ints) -> Ints:
    depths = np.zeros(len(parents), dtype=np.int64)
    for node in range(1, len(parents)):
        depths[node] = depths[parents[node]] + 1
    return depths


@kernel
def _add_upwards(parents: Ints, values: Floats) -> Floats:
    for node in range(len(parents) - 1, 0, -1):
        values[parents[node]] += values[node]
    return values
