"""The pipeline's threads, with each chunk's work as a Prefect task. A large fleet waits on disk between stages."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar
from uuid import UUID

from threadpoolctl import threadpool_limits

from cashcast.pipeline.scratch import IN_MEMORY, Kept, Scratch
from cashcast.pipeline.threads import ThreadChunks, map_in_context
from cashcast.tasks.pools.folders import scratch_folder
from cashcast.tasks.pools.interface import Job
from cashcast.tasks.steps import run_task

_Out = TypeVar("_Out")


@dataclass(frozen=True)
class _Threads:
    size: int
    threads: ThreadPoolExecutor
    disk: Scratch

    def hold(self, value: object) -> Kept[object]:
        return Scratch().keep(value)

    def run(self, jobs: Sequence[Job], work: Callable[[Any], object]) -> Iterator[tuple[object, UUID]]:
        scratch = self._scratch(len(jobs))

        def run_job(job: Job) -> tuple[object, UUID]:
            done = run_task(job.stage, job.label, lambda: scratch.keep(work(job.chunk.get())), job.after)
            job.chunk.discard()  # Until now a retry might have needed it.
            return done

        return map_in_context(self.threads, run_job, jobs)

    def summaries(self, chunks: Sequence[Kept[Any]], summarise: Callable[[Any], _Out]) -> Iterator[_Out]:
        return ThreadChunks(self.threads, self._scratch(len(chunks)), list(chunks)).summaries(summarise)

    def _scratch(self, chunks: int) -> Scratch:
        return self.disk if chunks > max(IN_MEMORY, self.size + 1) else Scratch()


@contextmanager
def thread_pool(size: int) -> Iterator[_Threads]:
    with scratch_folder() as folder, threadpool_limits(1), ThreadPoolExecutor(size) as threads:
        yield _Threads(size, threads, Scratch(folder))
