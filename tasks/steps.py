"""Plain functions as Prefect tasks that retry passing database errors and appear in the graph in the order they ran."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import StateDetails, TaskRun
from prefect.runtime import task_run
from prefect.states import Completed

from cashcast.errors import InputError, RunError
from cashcast.pipeline.stage import Stage
from cashcast.settings.operations import RetrySettings, Settings
from cashcast.sql import is_transient
from cashcast.tasks.advice import for_this_run
from cashcast.tasks.progress import listener

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_LONGEST_DELAY_SECONDS = 600  # Doubling further would leave a run asleep long after the database is back.
_MOST_LOGGED = 50  # More warnings would bury the log. The store and the artifacts have the rest.


@dataclass
class Chain:
    """A flow's steps so far. `latest` are the task runs of the last one."""

    retries: RetrySettings
    latest: tuple[UUID, ...] = ()

    def task(self, function: Callable[..., Any], stage: Stage, label: str) -> Task[..., Any]:
        """Nothing is hashed or persisted, because the values are large, and some know a password."""
        delays = (self.retries.delay_seconds * 2**attempt for attempt in range(self.retries.count))
        return Task(
            function,
            name=stage.name,
            description=stage.description,
            task_run_name=label.replace("{", "{{").replace("}", "}}"),  # Prefect reads it as a template.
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
    """A flow does all its work inside this. An error's advice is then put in the words of the flow's form."""
    token = _chain.set(Chain(settings.retries))
    logging.getLogger("prefect.task_runs").addFilter(_says_something)
    try:
        yield
    except (InputError, RunError) as error:
        error.args = (for_this_run(str(error)),)
        raise
    finally:
        logging.getLogger("prefect.task_runs").removeFilter(_says_something)
        _chain.reset(token)


def step(name: str) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Each call is a task run in the flow's own thread. Prefect does not see the arguments, which it would traverse."""

    def decorate(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        @wraps(function)
        def run(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
            return run_step(Stage(name, function.__doc__), partial(function, *args, **kwargs))

        return run

    return decorate


def run_step(stage: Stage, work: Callable[[], _Result]) -> _Result:
    listener().working(stage.name)
    result, finished = run_task(stage, stage.name, work, chain().latest)
    chain().latest = (finished,)
    return result


def run_task(stage: Stage, label: str, work: Callable[[], _Result], after: Iterable[UUID]) -> tuple[_Result, UUID]:
    """The result of `work`, and its task run, which follows those in `after` in the graph.

    The task itself returns nothing, because Prefect holds on to every result until the flow ends.
    """
    outcome: list[tuple[_Result, UUID]] = []

    def call() -> None:
        outcome.append((work(), UUID(task_run.id)))

    task = chain().task(call, stage, label)
    task(wait_for=[Completed(data=True, state_details=StateDetails(task_run_id=each)) for each in after])
    return outcome.pop()


def warn(text: str) -> None:
    """In Prefect's log, and at the terminal if there is one."""
    get_run_logger().warning("%s", for_this_run(text))
    listener().warning(text)


def log_warnings(texts: Sequence[str]) -> None:
    """Only in Prefect's log, for what the terminal is told in another way."""
    for text in texts[:_MOST_LOGGED]:
        get_run_logger().warning("%s", for_this_run(text))


def _says_something(record: logging.LogRecord) -> bool:
    """The graph already shows which tasks completed."""
    return not str(record.msg).startswith("Finished in state Completed")


def _may_pass(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    error = state.data
    if passing := isinstance(error, Exception) and is_transient(error):
        warn(f"{error} Trying again.")
    return passing
