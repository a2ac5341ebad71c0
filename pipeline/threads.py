"""Chunks on plain threads, over kernels that release the GIL."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from cashcast.pipeline.scratch import Kept, Scratch
from cashcast.pipeline.stage import Chunks, Stage
from cashcast.settings.forecasting import ForecastSettings

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def worker_count(settings: ForecastSettings) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return settings.workers or cores or 1


@dataclass(frozen=True)
class ThreadChunks(Chunks[_In]):
    threads: ThreadPoolExecutor
    scratch: Scratch
    kept: list[Kept[_In]]

    def map(self, stage: Stage, work: Callable[[_In], _Out]) -> "ThreadChunks[_Out]":
        done = list(self.threads.map(lambda chunk: self.scratch.keep(work(chunk.take())), self.kept))
        self.kept.clear()
        return ThreadChunks(self.threads, self.scratch, done)

    def summaries(self, summarise: Callable[[_In], _Out]) -> Iterator[_Out]:
        return map(Kept.take, self.threads.map(lambda chunk: self.scratch.keep(summarise(chunk.get())), self.kept))

    def extended(self, values: Sequence[_In], kind: str) -> "ThreadChunks[_In]":
        self.kept.extend(map(self.scratch.keep, values))
        return self
