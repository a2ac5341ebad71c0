"""Chunks on plain threads, over kernels that release the GIL."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import Context, copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from cashcast.pipeline.scratch import Kept, Scratch
from cashcast.pipeline.stage import Chunks, Stage
from cashcast.settings.forecasting import ForecastSettings

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def worker_count(settings: ForecastSettings) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return settings.workers or math.ceil(min(cores, cpu_quota()))


def cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that Linux's control groups allow this process: the least of its own and those above."""
    mount, quotas = root / "sys/fs/cgroup", [math.inf]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            version_1 = "cpu" in controllers.split(",")
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if version_1 else ("cpu.max",)
            for group in (Path(path), *Path(path).parents) if version_1 or not controllers else ():
                folder = mount / ("cpu" if version_1 else "") / group.relative_to("/")
                with suppress(OSError, ValueError):  # a container shows only its own group, and "max" means no quota
                    quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                    quotas.append(quota / period if quota > 0 else math.inf)
    return min(quotas)


@dataclass(frozen=True)
class ThreadChunks(Chunks[_In]):
    threads: ThreadPoolExecutor
    scratch: Scratch
    kept: list[Kept[_In]]

    def map(self, stage: Stage, work: Callable[[_In], _Out]) -> "ThreadChunks[_Out]":
        def run(chunk: Kept[_In], context: Context) -> Kept[_Out]:
            """In the caller's context, through which a run's time limit cancels its queries."""
            return self.scratch.keep(context.run(work, chunk.take()))

        done = list(self.threads.map(run, self.kept, [copy_context() for _ in self.kept]))
        self.kept.clear()
        return ThreadChunks(self.threads, self.scratch, done)

    def summaries(self, summarise: Callable[[_In], _Out]) -> Iterator[_Out]:
        return map(Kept.take, self.threads.map(lambda chunk: self.scratch.keep(summarise(chunk.get())), self.kept))

    def extended(self, values: Sequence[_In], kind: str) -> "ThreadChunks[_In]":
        self.kept.extend(map(self.scratch.keep, values))
        return self
