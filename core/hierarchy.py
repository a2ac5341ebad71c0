"""The tree of nodes: the total, each level's groups, and the series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cashcast.arrays import Ints
from cashcast.errors import InputError
from cashcast.history import NO_PARENT
from cashcast.results import SERIES, TOTAL


@dataclass(frozen=True)
class Hierarchy:
    """Nodes are numbered from the top, and by name within a level, so the order of the input does not matter.

    levels   `total`, the user's levels, `series`
    names    for each node
    labels   for each node, the last part of its path
    depths   for each node, its position in `levels`
    parents  for each node; -1 for the total
    """

    levels: tuple[str, ...]
    names: tuple[str, ...]
    labels: tuple[str, ...]
    depths: Ints
    parents: Ints

    @cached_property
    def first_series(self) -> int:
        return int(np.searchsorted(self.depths, len(self.levels) - 1))

    @cached_property
    def series_numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names) if node >= self.first_series}

    def lineage(self, node: int) -> list[int]:
        """The node and its ancestors, deepest first."""
        line = [node]
        while line[-1]:
            line.append(int(self.parents[line[-1]]))
        return line


def build_hierarchy(levels: Sequence[str], ids: Sequence[str], paths: Sequence[Sequence[str | None]]) -> Hierarchy:
    all_levels = (TOTAL, *levels, SERIES)
    if len(set(all_levels)) < len(all_levels):
        raise InputError(f"Levels need distinct names other than {TOTAL!r} and {SERIES!r}: rename one of {levels}.")
    filled = [tuple(NO_PARENT if part is None else part for part in path) for path in paths]
    distinct = set(filled)
    numbers: dict[tuple[str, ...], int] = {(): 0}
    names, labels, depths, parents = [TOTAL], [TOTAL], [0], [-1]
    for depth in range(1, len(levels) + 1):
        groups = sorted({path[:depth] for path in distinct})
        numbers |= {group: len(names) + i for i, group in enumerate(groups)}
        names += _path_names(groups)
        labels += [group[-1] for group in groups]
        depths += [depth] * len(groups)
        parents += [numbers[group[:-1]] for group in groups]
    members = sorted(zip(ids, filled, strict=True))
    series = [name for name, _ in members]
    depths += [len(levels) + 1] * len(members)
    parents += [numbers[path] for _, path in members]
    return Hierarchy(all_levels, (*names, *series), (*labels, *series), np.array(depths), np.array(parents))


def _path_names(groups: list[tuple[str, ...]]) -> list[str]:
    """Parts joined by slashes. Only if two paths would then read alike are the parts' own slashes escaped."""
    plain = ["/".join(group) for group in groups]
    if len(set(plain)) == len(plain):
        return plain
    return ["/".join(part.replace("\\", "\\\\").replace("/", "\\/") for part in group) for group in groups]
