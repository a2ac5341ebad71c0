"""A fleet in chunks that stay where they were made, and the tasks that work on each chunk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar
from uuid import UUID

from cashcast.tasks.pools import Job, Pool, work_on
from cashcast.tasks.progress import listener
from cashcast.tasks.steps import chain, edges

_Shared = ParamSpec("_Shared")
_In = TypeVar("_In")
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class _Held:
    handle: object
    label: str
    task_run: UUID | None = None


class Chunks(Generic[_In]):
    """Handles to chunks in a pool. A chunk step uses them up, so that only one stage's chunks take up room."""

    def __init__(self, pool: Pool, held: list[_Held]) -> None:
        self.pool = pool
        self._held = held

    @classmethod
    def of(cls, pool: Pool, values: Sequence[_In], kind: str = "", labels: Iterable[str] = ()) -> "Chunks[_In]":
        """Task runs are named by the `labels`, or else like `parents 1/3`."""
        names = list(labels) or [f"{kind} {n}/{len(values)}".strip() for n in range(1, len(values) + 1)]
        return cls(pool, [_Held(pool.hold(value), name) for value, name in zip(values, names, strict=True)])

    def __add__(self, other: "Chunks[_In]") -> "Chunks[_In]":
        return Chunks(self.pool, self._hand_over() + other._hand_over())

    def summaries(
        self, summarise: Callable[Concatenate[_In, _Shared], _Out], *args: _Shared.args, **kwargs: _Shared.kwargs
    ) -> Iterator[_Out]:
        """Something small from each chunk, computed beside it and fetched one at a time, in order."""
        return self.pool.summaries([each.handle for each in self._held], partial(_call, summarise, args, kwargs))

    def _hand_over(self) -> list[_Held]:
        held, self._held = self._held, []
        return held

    def _map(self, name: str, description: str | None, work: Callable[[_In], _Out]) -> "Chunks[_Out]":
        """In the graph, a chunk follows its own last task, and the last step if that was for the whole fleet."""
        held, steps = self._hand_over(), chain()
        fleet = set(steps.latest) - {each.task_run for each in held}
        jobs = [
            Job(
                steps.task(work_on, name, description, _literal(f"{name} {each.label}")),
                each.handle,
                edges(*fleet, *filter(None, [each.task_run])),
            )
            for each in held
        ]
        listener().working(name, 0, len(held))
        results = []
        for each, (handle, task_run) in zip(held, self.pool.run(jobs, work), strict=True):
            results.append(_Held(handle, each.label, task_run))
            listener().working(name, len(results), len(held))
        steps.latest = tuple(each.task_run for each in results if each.task_run)
        return Chunks(self.pool, results)


def chunk_step(
    name: str,
) -> Callable[[Callable[Concatenate[_In, _Shared], _Out]], Callable[Concatenate[Chunks[_In], _Shared], Chunks[_Out]]]:
    """A function of one chunk becomes a function of all of them, with a task run for each. It returns when all have."""

    def decorate(
        function: Callable[Concatenate[_In, _Shared], _Out],
    ) -> Callable[Concatenate[Chunks[_In], _Shared], Chunks[_Out]]:
        @wraps(function)
        def run(chunks: Chunks[_In], /, *args: _Shared.args, **kwargs: _Shared.kwargs) -> Chunks[_Out]:
            return chunks._map(name, function.__doc__, partial(_call, function, args, kwargs))

        return run

    return decorate


def _call(function: Callable[..., _Out], args: tuple[Any, ...], kwargs: dict[str, Any], chunk: object) -> _Out:
    return function(chunk, *args, **kwargs)


def _literal(label: str) -> str:
    """Prefect formats a run's name as a template."""
    return label.replace("{", "{{").replace("}", "}}")
