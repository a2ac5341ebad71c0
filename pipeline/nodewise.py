"""Selecting and joining the rows of a chunk: a dataclass in which every array has one row for each node."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from cashcast.arrays import Bools, Ints

_BLOCK = 128  # nodes whose working arrays fit in a core's cache


class Chunk(Protocol):
    @property
    def nodes(self) -> Ints:
        """Numbers in the run's hierarchy."""


_Rows = TypeVar("_Rows")
_Chunk = TypeVar("_Chunk", bound=Chunk)


def take(chunk: _Rows, rows: Ints | Bools | slice | tuple[slice | int, ...]) -> _Rows:
    """The same dataclass, however nested, with only these rows."""
    taken: _Rows = _combine([chunk], lambda arrays: arrays[0][rows])
    return taken


def join(chunks: Sequence[_Rows]) -> _Rows:
    whole: _Rows = _combine(chunks, np.concatenate)
    return whole


def gather(chunks: Iterable[_Chunk]) -> _Chunk:
    """The chunks as one, in node order, so that how they were divided has no effect."""
    whole = join(list(chunks))
    return take(whole, np.argsort(whole.nodes))


def blocks(rows: Ints) -> Iterator[Ints]:
    return (rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK))


def put(chunk: Any, rows: Ints | Bools, part: Any) -> None:
    """Write `part`, a dataclass like `chunk`, into those of its rows."""
    for field in fields(chunk):
        target, source = getattr(chunk, field.name), getattr(part, field.name)
        if is_dataclass(target):
            put(target, rows, source)
        else:
            target[rows] = source


def _combine(parts: Sequence[Any], combine: Callable[[list[Any]], Any]) -> Any:
    first = parts[0]
    if isinstance(first, np.ndarray):
        return combine(list(parts))
    if isinstance(first, Mapping):
        return {name: _combine([part[name] for part in parts], combine) for name in first}
    return replace(first, **_combine([vars(part) for part in parts], combine))
