"""How a stage is defined, once, whether plain threads, Prefect's tasks or Dask are to run it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

_Shared = ParamSpec("_Shared")
_In = TypeVar("_In")
_Out = TypeVar("_Out")
_Chunk_co = TypeVar("_Chunk_co", covariant=True)  # Each stage's chunk is a subclass of the one before.


log: ContextVar[Callable[[str], None]] = ContextVar("log", default=lambda line: None)


def say(line: str) -> None:
    """What the running stage found, for the run's log if it has one."""
    log.get()(line)


@dataclass(frozen=True)
class Stage:
    name: str
    description: str | None


class Chunks(ABC, Generic[_Chunk_co]):
    """A fleet in chunks that stay where they were made. A chunk stage uses them up, to bound the memory."""

    @abstractmethod
    def map(self, stage: Stage, work: Callable[[_Chunk_co], _Out]) -> "Chunks[_Out]":
        """Run `work` on every chunk, and return when all are done."""

    @abstractmethod
    def summaries(self, summarise: Callable[[_Chunk_co], _Out]) -> Iterator[_Out]:
        """Something small from each chunk, computed beside it and fetched one at a time, in order."""

    @abstractmethod
    def extended(self, values: Sequence[_Chunk_co], kind: str) -> "Chunks[_Chunk_co]":
        """These chunks, and one more for each of `values`."""

    def once(self, stage: Stage, work: Callable[[], _Out]) -> _Out:
        """Run work that is done once for the whole fleet."""
        return work()


def chunk_stage(
    name: str,
) -> Callable[[Callable[Concatenate[_In, _Shared], _Out]], Callable[Concatenate[Chunks[_In], _Shared], Chunks[_Out]]]:
    """A pure function of one chunk becomes a function of all of them."""

    def decorate(
        function: Callable[Concatenate[_In, _Shared], _Out],
    ) -> Callable[Concatenate[Chunks[_In], _Shared], Chunks[_Out]]:
        @wraps(function)
        def run(chunks: Chunks[_In], /, *args: _Shared.args, **kwargs: _Shared.kwargs) -> Chunks[_Out]:
            return chunks.map(Stage(name, function.__doc__), lambda chunk: function(chunk, *args, **kwargs))

        return run

    return decorate


def fleet_stage(name: str) -> Callable[[Callable[_Shared, _Out]], Callable[_Shared, _Out]]:
    """Marks a function whose first argument is the chunks, which it sees only through their summaries."""

    def decorate(function: Callable[_Shared, _Out]) -> Callable[_Shared, _Out]:
        @wraps(function)
        def run(*args: _Shared.args, **kwargs: _Shared.kwargs) -> _Out:
            chunks: Any = args[0]
            result: _Out = chunks.once(Stage(name, function.__doc__), partial(function, *args, **kwargs))
            return result

        return run

    return decorate
