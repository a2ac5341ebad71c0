"""The state of a flow run that was stopped or killed cannot say what became of its work. It is corrected here."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect import State, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import flow_run as this_run
from prefect.states import Crashed

from cashcast.runs import Run

_PUBLISHED_TAG = "published"
_STOPPED = ("Cancelled", "Crashed")
_AFTERMATH = timedelta(hours=6)  # No flow goes on for nearly this long once its run has finished.
_UNREPORTED = "The run finished and its results were stored, but its process ended before it could tell Prefect."
_PUBLISHED_FIRST = "The forecast had been published when this run was stopped, and the views were switched to it."


def tag_as_published() -> None:
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        client.update_flow_run(UUID(this_run.id), tags=[*this_run.tags, _PUBLISHED_TAG])


@contextmanager
def stop_deferred() -> Iterator[None]:
    """A cancellation or Ctrl-C takes effect only at the end of this, unless it is repeated."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
    received = []

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def defer(number: int, _: object) -> None:
        received.append(number)
        restore()

    for number in handlers:
        signal.signal(number, defer)
    try:
        yield
    finally:
        restore()
        if received:
            signal.raise_signal(received[0])


def state_after_publishing(flow_run: FlowRun) -> State[Any] | None:
    """The state that a flow run should have if it was stopped after it had published. Prefect's own says no more."""
    state = flow_run.state
    if state is None or state.name not in _STOPPED or _PUBLISHED_TAG not in flow_run.tags:
        return None
    return State(type=state.type, name=f"{state.name}AfterPublishing", message=_PUBLISHED_FIRST)


def correct_states(runs: Sequence[Run]) -> None:
    """`runs` are newest first. A flow run that was retried from the UI has several, and the newest counts."""
    newest = {UUID(run.flow_run_id): run for run in reversed(runs) if run.flow_run_id}
    if not newest:
        return
    doubtful = {"id": {"any_": list(newest)}, "state": {"name": {"any_": ["Running", *_STOPPED]}}}
    with get_client(sync_client=True) as client:
        for flow_run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(doubtful)):
            run = newest[flow_run.id]
            if flow_run.state_name == "Running" and _is_over(run):
                client.set_flow_run_state(flow_run.id, Crashed(message=run.error or _UNREPORTED))
            elif state := state_after_publishing(flow_run):
                client.set_flow_run_state(flow_run.id, state, force=True)


def _is_over(run: Run) -> bool:
    return run.status == "failed" or (run.finished_at is not None and run.finished_at < datetime.now(UTC) - _AFTERMATH)
