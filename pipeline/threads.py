"""Chunks on plain threads, over kernels that release the GIL."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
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
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return math.inf
    quotas = [math.inf]
    for line in lines:
        _, controllers, path = line.split(":", 2)
        own = Path(path).relative_to("/")
        for group in (own, *own.parents):
            if not controllers:  # This is version 2 of control groups.
                quotas.append(_quota(root / "sys/fs/cgroup" / group, "cpu.max"))
            elif "cpu" in controllers.split(","):
                quotas.append(_quota(root / "sys/fs/cgroup/cpu" / group, "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min(quotas)


def _quota(group: Path, *files: str) -> float:
    """Together the files hold the time allowed, or "max" or -1 for no limit, and the period that it is allowed in."""
    try:
        allowed, period = map(int, " ".join((group / name).read_text() for name in files).split())
    except (OSError, ValueError):  # A container shows only its own group.
        return math.inf
    return allowed / period if allowed > 0 else math.inf


def map_in_context(threads: ThreadPoolExecutor, work: Callable[[_In], _Out], items: Sequence[_In]) -> Iterator[_Out]:
    """Each call sees the caller's context, through which it finds its flow run and a time limit cancels its queries."""
    return threads.map(lambda item, context: context.run(work, item), items, [copy_context() for _ in items])


@dataclass(frozen=True)
class ThreadChunks(Chunks[_In]):
    threads: ThreadPoolExecutor
    scratch: Scratch
    kept: list[Kept[_In]]

    def map(self, stage: Stage, work: Callable[[_In], _Out]) -> "ThreadChunks[_Out]":
        done = map_in_context(self.threads, lambda chunk: self.scratch.keep(work(chunk.take())), self.kept)
        return ThreadChunks(self.threads, self.scratch, list(done))

    def summaries(self, summarise: Callable[[_In], _Out]) -> Iterator[_Out]:
        return map(Kept.take, self.threads.map(lambda chunk: self.scratch.keep(summarise(chunk.get())), self.kept))

    def extended(self, values: Sequence[_In], kind: str) -> "ThreadChunks[_In]":
        self.kept.extend(map(self.scratch.keep, values))
        return self
