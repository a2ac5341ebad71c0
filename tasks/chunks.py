"""Chunks whose stages are Prefect tasks, on threads or on Dask: one task run for each chunk, or for the whole fleet."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar
from uuid import UUID

from prefect import get_run_logger

from cashcast.pipeline.stage import Chunks, Stage, log
from cashcast.tasks.pools import Job, Pool, work_on
from cashcast.tasks.progress import listener
from cashcast.tasks.steps import chain, edges, run_step

_In = TypeVar("_In")
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class _Held:
    handle: object
    label: str
    task_run: UUID | None = None


class TaskChunks(Chunks[_In]):
    """Handles to chunks in a pool."""

    def __init__(self, pool: Pool, held: list[_Held]) -> None:
        self._pool, self._held = pool, held

    @classmethod
    def of(cls, pool: Pool, values: Sequence[_In], kind: str = "", labels: Iterable[str] = ()) -> "TaskChunks[_In]":
        """Task runs are named by the `labels`, or else like `parents 1/3`."""
        names = list(labels) or [f"{kind} {n}/{len(values)}".strip() for n in range(1, len(values) + 1)]
        return cls(pool, [_Held(pool.hold(value), name) for value, name in zip(values, names, strict=True)])

    def extended(self, values: Sequence[_In], kind: str) -> "TaskChunks[_In]":
        return TaskChunks(self._pool, self._hand_over() + self.of(self._pool, values, kind)._held)

    def summaries(self, summarise: Callable[[_In], _Out]) -> Iterator[_Out]:
        return self._pool.summaries([each.handle for each in self._held], summarise)

    def once(self, stage: Stage, work: Callable[[], _Out]) -> _Out:
        return run_step(stage.name, stage.description, partial(_logged, work))

    def map(self, stage: Stage, work: Callable[[_In], _Out]) -> "TaskChunks[_Out]":
        """In the graph, a chunk follows its own last task, and the last step if that was for the whole fleet."""
        held, steps, name = self._hand_over(), chain(), stage.name
        fleet = set(steps.latest) - {each.task_run for each in held}
        jobs = [
            Job(
                steps.task(work_on, name, stage.description, _literal(f"{name} {each.label}")),
                each.handle,
                edges(*fleet, *filter(None, [each.task_run])),
            )
            for each in held
        ]
        listener().working(name, 0, len(held))
        results = []
        for each, (handle, task_run) in zip(held, self._pool.run(jobs, partial(_logged, work)), strict=True):
            results.append(_Held(handle, each.label, task_run))
            listener().working(name, len(results), len(held))
        steps.latest = tuple(each.task_run for each in results if each.task_run)
        return TaskChunks(self._pool, results)

    def _hand_over(self) -> list[_Held]:
        held, self._held = self._held, []
        return held


def _logged(work: Callable[..., _Out], *chunk: object) -> _Out:
    token = log.set(partial(get_run_logger().info, "%s"))
    try:
        return work(*chunk)
    finally:
        log.reset(token)


def _literal(label: str) -> str:
    """Prefect formats a run's name as a template."""
    return label.replace("{", "{{").replace("}", "}}")
