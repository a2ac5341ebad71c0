"""What all chunks have in common: every array in them has one row for each node."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass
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
    return _combine([chunk], lambda arrays: arrays[0][rows])


def join(chunks: Sequence[_Rows]) -> _Rows:
    return _combine(chunks, np.concatenate)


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


def _combine(chunks: Sequence[_Rows], combine: Callable[[list[Any]], Any]) -> _Rows:
    first: Any = chunks[0]
    parts = {field.name: [getattr(chunk, field.name) for chunk in chunks] for field in fields(first)}
    combined: _Rows = type(first)(
        **{name: _combine(each, combine) if is_dataclass(each[0]) else combine(each) for name, each in parts.items()}
    )
    return combined
