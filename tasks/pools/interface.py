"""What the two kinds of pool have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar
from uuid import UUID

from cashcast.pipeline.stage import Stage

_Out = TypeVar("_Out")


@dataclass(frozen=True)
class Job:
    """One stage of one chunk. `label` names its task run, which follows those in `after` in the graph."""

    stage: Stage
    label: str
    chunk: Any
    after: tuple[UUID, ...]


class Pool(Protocol):
    @property
    def size(self) -> int:
        """The number of chunks that it can work on at once."""

    def hold(self, value: object) -> object:
        """A handle to the value."""

    def run(self, jobs: Sequence[Job], work: Callable[[Any], object]) -> Iterator[tuple[object, UUID]]:
        """Each job's result, as a handle, and its task run, in order. The first failure is raised."""

    def summaries(self, chunks: Sequence[Any], summarise: Callable[[Any], _Out]) -> Iterator[_Out]: ...
