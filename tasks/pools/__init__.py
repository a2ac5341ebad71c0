"""Where chunks are kept and worked on: this machine's threads, or a Dask cluster."""

from contextlib import AbstractContextManager
from importlib.util import find_spec

from cashcast.errors import InputError
from cashcast.pipeline.run import worker_count
from cashcast.settings.operations import Settings
from cashcast.tasks.pools.interface import Job, Pool, work_on
from cashcast.tasks.pools.threads import thread_pool

__all__ = ["Job", "Pool", "check_pool", "open_pool", "work_on"]


def open_pool(settings: Settings) -> AbstractContextManager[Pool]:
    check_pool(settings)
    if not settings.dask:
        return thread_pool(worker_count(settings))
    from cashcast.tasks.pools.cluster import dask_pool

    return dask_pool(settings.dask, worker_count(settings))


def check_pool(settings: Settings) -> None:
    if settings.dask and find_spec("prefect_dask") is None:
        raise InputError("--dask needs prefect-dask. Install cashcast with its dask extra: pip install '.[dask]'.")
