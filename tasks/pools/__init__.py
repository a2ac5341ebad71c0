"""Where chunks are kept and worked on: this machine's threads, or a Dask cluster."""

from contextlib import AbstractContextManager
from importlib.util import find_spec

from cashcast.errors import InputError
from cashcast.pipeline.threads import worker_count
from cashcast.settings.operations import Settings
from cashcast.tasks.pools.interface import Job, Pool
from cashcast.tasks.pools.threads import thread_pool

__all__ = ["Job", "Pool", "check_pool", "open_pool"]


def open_pool(settings: Settings) -> AbstractContextManager[Pool]:
    if not settings.dask:
        return thread_pool(worker_count(settings))
    _require_dask()
    from cashcast.tasks.pools.cluster import dask_pool

    return dask_pool(settings.dask, worker_count(settings))


def check_pool(settings: Settings) -> None:
    """Raise the InputError that opening it would, without starting a cluster."""
    if settings.dask == "local":
        _require_dask()
    elif settings.dask:
        with open_pool(settings):
            pass


def _require_dask() -> None:
    if find_spec("prefect_dask") is None:
        raise InputError("--dask needs prefect-dask. Install cashcast with its dask extra: pip install '.[dask]'.")
