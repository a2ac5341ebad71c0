"""Chunks on Dask. They stay on the workers, and Dask computes again whatever a lost worker held."""

import logging
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar
from uuid import UUID, uuid4

from distributed import Future, KilledWorker, LocalCluster
from distributed.client import FutureCancelledError
from prefect.client.schemas.objects import TaskRunResult
from prefect_dask.client import PrefectDaskClient

from cashcast.errors import InputError
from cashcast.tasks.pools.interface import Job
from cashcast.tasks.steps import chain, warn

_Out = TypeVar("_Out")

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 15


class _Parcel:
    """A value in a plain object. Prefect and Dask would traverse, and copy, a dataclass or a collection."""

    def __init__(self, value: object) -> None:
        self._value = value

    def open(self) -> Any:
        return self._value

    def __sizeof__(self) -> int:
        """By this Dask leaves a chunk where it is, or spills it to disk."""
        return self._bytes

    @cached_property
    def _bytes(self) -> int:
        if callable(self._value):
            return 0
        arrays: list[pickle.PickleBuffer] = []
        rest = pickle.dumps(self._value, protocol=5, buffer_callback=arrays.append)
        return len(rest) + sum(memoryview(each).nbytes for each in arrays)


@dataclass(frozen=True)
class _Cluster:
    client: PrefectDaskClient

    @property
    def size(self) -> int:
        return sum(self.client.nthreads().values())

    def hold(self, value: object) -> Future[Any]:
        """As a task, because scattered data would be lost with its worker."""
        future: Future[Any] = self.client.submit(_same, _Parcel(value), pure=False)
        return future

    def run(self, jobs: Sequence[Job], work: Callable[[Any], object]) -> Iterator[tuple[object, UUID]]:
        shared = self.hold(work)
        futures = [
            self.client.submit(
                chain().task(_work_on, job.stage, job.label),
                key=f"{job.stage.name}-{uuid4().hex}",
                parameters={"chunk": job.chunk, "work": shared},
                dependencies={"chunk": {TaskRunResult(id=each) for each in job.after}},
            )
            for job in jobs
        ]
        for future in futures:
            if error := future.exception():  # This waits, but leaves the result on its worker.
                raise error
            yield future, future.task_run_id

    def summaries(self, chunks: Sequence[Future[Any]], summarise: Callable[[Any], _Out]) -> Iterator[_Out]:
        shared = self.hold(summarise)
        futures = [self.client.submit(_summary, chunk, shared, pure=False) for chunk in chunks]
        while futures:
            yield futures.pop(0).result()


@contextmanager
def dask_pool(address: str, workers: int) -> Iterator[_Cluster]:
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # A large fleet's set-up is sent once a stage.
        scheduler = stack.enter_context(local_cluster(workers)) if address == "local" else address
        try:
            client = stack.enter_context(PrefectDaskClient(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Give its address as tcp://HOST:PORT, or local."
            ) from None
        pool = _Cluster(client)
        if not pool.size:
            warn(f"The Dask scheduler at {address} has no workers. Waiting for one.")
        try:
            yield pool
        except (KilledWorker, FutureCancelledError) as error:
            raise ConnectionError(f"The Dask cluster could not finish the run. {error}") from None


def local_cluster(workers: int) -> LocalCluster:
    """Only this machine can reach it. With no host, Dask would find its own by opening a socket to a public one."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
        silence_logs=logging.CRITICAL,
    )


def _same(parcel: _Parcel) -> _Parcel:
    return parcel


def _work_on(chunk: _Parcel, work: _Parcel) -> _Parcel:
    return _Parcel(work.open()(chunk.open()))


def _summary(chunk: _Parcel, summarise: _Parcel) -> object:
    return summarise.open()(chunk.open())
