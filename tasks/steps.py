"""Plain functions as Prefect tasks that retry passing database errors and appear in the graph in the order they ran."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial, wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar, cast
from uuid import UUID, uuid4

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import RunInput, TaskRun, TaskRunResult

from cashcast.settings.operations import RetrySettings, Settings
from cashcast.sql import is_transient
from cashcast.tasks.progress import listener

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_LONGEST_DELAY_SECONDS = 600  # doubling further would leave a run asleep long after the database is back


@dataclass
class Chain:
    """A flow's steps so far. `latest` are the task runs of the last one."""

    retries: RetrySettings
    latest: tuple[UUID, ...] = ()

    def task(self, function: Callable[..., Any], name: str, description: str | None, label: str) -> Task[..., Any]:
        """Nothing is hashed or persisted: the values are large, and some know a password."""
        delays = (self.retries.delay_seconds * 2**attempt for attempt in range(self.retries.count))
        return Task(
            function,
            name=name,
            description=description,
            task_run_name=label,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=self.retries.count,
            retry_delay_seconds=[min(delay, _LONGEST_DELAY_SECONDS) for delay in delays],
            retry_condition_fn=_may_pass,
        )


_chain: ContextVar[Chain] = ContextVar("chain")
chain = _chain.get


@contextmanager
def steps(settings: Settings) -> Iterator[None]:
    """A flow calls its steps inside this."""
    token = _chain.set(Chain(settings.retries))
    logging.getLogger("prefect.task_runs").addFilter(_says_something)
    try:
        yield
    finally:
        logging.getLogger("prefect.task_runs").removeFilter(_says_something)
        _chain.reset(token)


def step(name: str) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Each call is a task run in the flow's own thread. Prefect does not see the arguments, which it would traverse."""

    def decorate(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        @wraps(function)
        def run(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
            return run_step(name, function.__doc__, partial(function, *args, **kwargs))

        return run

    return decorate


def run_step(name: str, description: str | None, work: Callable[[], _Result]) -> _Result:
    listener().working(name)
    task, run_id = chain().task(_call, name, description, name), uuid4()
    after, chain().latest = chain().latest, (run_id,)
    arguments: dict[str, Any] = {"task_run_id": run_id, "parameters": {"work": work}, "dependencies": edges(*after)}
    try:
        from prefect.task_engine import run_task_sync

        signature(run_task_sync).bind(task, **arguments)
    except (ImportError, TypeError):  # that internal has changed; a plain call loses only the graph's edges
        chain().latest = ()
        return cast(_Result, task(work))
    return cast(_Result, run_task_sync(task, **arguments))


def edges(*task_runs: UUID) -> dict[str, set[RunInput]]:
    """Prefect files a task run's upstream ones under a parameter, and every task here has one called `work`."""
    return {"work": {TaskRunResult(id=each) for each in task_runs}}


def warn(text: str) -> None:
    """In Prefect's log, and at the terminal if there is one."""
    get_run_logger().warning("%s", text)
    listener().warning(text)


def _says_something(record: logging.LogRecord) -> bool:
    """The graph already shows which tasks completed."""
    return not str(record.msg).startswith("Finished in state Completed")


def _call(work: Callable[[], _Result]) -> _Result:
    return work()


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    error = state.data
    if passing := isinstance(error, Exception) and is_transient(error):
        warn(f"{error} Trying again.")
    return passing
