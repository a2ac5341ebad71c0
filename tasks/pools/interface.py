"""What the two kinds of pool have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar
from uuid import UUID

from prefect import Task
from prefect.client.schemas.objects import RunInput

_Out = TypeVar("_Out")


class Parcel(Protocol):
    """A value in a plain object. Prefect and Dask would traverse, and copy, a dataclass or a collection."""

    def open(self) -> Any: ...


@dataclass(frozen=True)
class Job:
    """A task of `work_on`, the handle of its chunk, and the task runs that it follows in the graph."""

    task: Task[..., Any]
    chunk: Any
    edges: dict[str, set[RunInput]]


class Pool(Protocol):
    @property
    def size(self) -> int:
        """Chunks that it can work on at once."""

    def hold(self, value: object) -> object:
        """A handle to the value."""

    def run(self, jobs: Sequence[Job], work: Callable[[Any], object]) -> Iterator[tuple[object, UUID]]:
        """Each job's result, as a handle, and its task run, in order. The first failure is raised."""

    def summaries(self, chunks: Sequence[Any], summarise: Callable[[Any], _Out]) -> Iterator[_Out]: ...


def work_on(chunk: Parcel, work: Parcel) -> Parcel:
    """The body of every chunk's task. The chunk is left as it was, for a retry."""
    result: Parcel = work.open()(chunk.open())
    return result
