"""Chunks whose stages are Prefect tasks, on threads or on Dask: one task run for each chunk, or for the whole fleet."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar
from uuid import UUID

from prefect import get_run_logger
from prefect.runtime import task_run

from cashcast.pipeline.stage import Chunks, Stage, log
from cashcast.tasks.pools import Job, Pool
from cashcast.tasks.progress import listener
from cashcast.tasks.steps import chain, run_step

_In = TypeVar("_In")
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class _Held:
    """A chunk in a pool, and the task run that made it, if any did."""

    handle: object
    label: str
    task_runs: tuple[UUID, ...] = ()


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
        return run_step(stage, partial(_logged, work))

    def map(self, stage: Stage, work: Callable[[_In], _Out]) -> "TaskChunks[_Out]":
        """In the graph, a chunk follows its own last task, and the last step if that was for the whole fleet."""
        held = self._hand_over()
        for_the_fleet = set(chain().latest).difference(*(each.task_runs for each in held))
        jobs = [
            Job(stage, f"{stage.name} {each.label}", each.handle, (*for_the_fleet, *each.task_runs)) for each in held
        ]
        listener().working(stage.name, 0, len(held))
        results = []
        for each, (handle, made_by) in zip(held, self._pool.run(jobs, partial(_logged, work)), strict=True):
            results.append(_Held(handle, each.label, (made_by,)))
            listener().working(stage.name, len(results), len(held))
        chain().latest = tuple(made_by for each in results for made_by in each.task_runs)
        return TaskChunks(self._pool, results)

    def _hand_over(self) -> list[_Held]:
        held, self._held = self._held, []
        return held


def _logged(work: Callable[..., _Out], *chunk: object) -> _Out:
    """Chunks log side by side, so each of their lines begins with the name of its task run."""
    logger, prefix = get_run_logger(), f"{task_run.name}: " if chunk else ""
    token = log.set(lambda line: logger.info("%s%s", prefix, line))
    try:
        return work(*chunk)
    finally:
        log.reset(token)
