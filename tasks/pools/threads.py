"""Chunks on this machine's threads, over kernels that release the GIL. A large fleet waits on disk between stages."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar
from uuid import UUID

from prefect.task_runners import ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from cashcast.pipeline.scratch import IN_MEMORY, Kept, Scratch
from cashcast.tasks.pools.folders import scratch_folder
from cashcast.tasks.pools.interface import Job

_Out = TypeVar("_Out")


class _Parcel:
    def __init__(self, kept: Kept[Any]) -> None:
        self._kept = kept

    def open(self) -> Any:
        return self._kept.get()

    def discard(self) -> None:
        """Prefect holds on to every task's result until the flow ends."""
        if self._kept.file:
            self._kept.file.unlink()
        del self._kept


@dataclass(frozen=True)
class _Threads:
    size: int
    runner: ThreadPoolTaskRunner[Any]
    disk: Scratch

    def hold(self, value: object) -> _Parcel:
        return _Parcel(Scratch().keep(value))

    def run(self, jobs: Sequence[Job], work: Callable[[Any], object]) -> Iterator[tuple[object, UUID]]:
        keep = self._scratch(len(jobs)).keep
        shared = self.hold(lambda chunk: _Parcel(keep(work(chunk))))
        futures = [self.runner.submit(job.task, {"chunk": job.chunk, "work": shared}, None, job.edges) for job in jobs]
        for job, future in zip(jobs, futures, strict=True):
            yield future.result(), future.task_run_id
            job.chunk.discard()
        shared.discard()

    def summaries(self, chunks: Sequence[_Parcel], summarise: Callable[[Any], _Out]) -> Iterator[_Out]:
        keep = self._scratch(len(chunks)).keep
        with ThreadPoolExecutor(self.size) as threads:
            yield from map(Kept.take, threads.map(lambda chunk: keep(summarise(chunk.open())), chunks))

    def _scratch(self, chunks: int) -> Scratch:
        return self.disk if chunks > max(IN_MEMORY, self.size + 1) else Scratch()


@contextmanager
def thread_pool(size: int) -> Iterator[_Threads]:
    with scratch_folder() as folder, threadpool_limits(1), ThreadPoolTaskRunner[Any](size) as runner:
        yield _Threads(size, runner, Scratch(folder))
