"""Running the deployments' flow runs, each in a process of its own, until told to stop."""

import asyncio
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, suppress
from datetime import UTC, datetime
from typing import Any, TextIO, cast
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId, FlowRunFilter, FlowRunFilterEndTime
from prefect.client.schemas.objects import FlowRun
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

from cashcast.deployments.connection import Server
from cashcast.deployments.process import ServerError
from cashcast.tasks.monitoring.states import state_after_publishing

_RUNS_AT_ONCE = 2  # Each uses every core, but a long backtest must not hold up the forecast.
_POLL_SECONDS = 3  # A run that is started from the UI then seems to begin at once.
_STOP_SECONDS = 45  # Prefect gives a cancelled run 30 seconds before it kills it.


class _UntilStopping:
    """A stream that falls silent at the stop, when each interrupted run would print its tracebacks."""

    def __init__(self, stream: TextIO, stopping: asyncio.Event) -> None:
        self._stream, self._stopping = stream, stopping

    def write(self, text: str) -> int:
        return len(text) if self._stopping.is_set() else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


async def run_deployments(
    deployments: Sequence[RunnerDeployment],
    server: Server,
    on_ready: Callable[[], None],
    on_finished: Callable[[FlowRun], None],
) -> None:
    """Returns after Ctrl-C or SIGTERM, when runs in progress have been cancelled and the schedules paused."""
    runner = Runner(name="cashcast", query_seconds=_POLL_SECONDS, limit=_RUNS_AT_ONCE)
    ids = [await _add(runner, deployment) for deployment in deployments]
    stopping = asyncio.Event()
    with redirect_stderr(cast(TextIO, _UntilStopping(sys.stderr, stopping))):
        running = asyncio.create_task(runner.start())
        while not (runner.started or running.done()):
            await asyncio.sleep(0.05)
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):  # The runner has set its own handlers by now.
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopping.set))
        on_ready()
        reporting = asyncio.create_task(_report_finished(ids, on_finished))
        try:
            while not (stopping.is_set() or running.done()):
                server.check()
                with suppress(TimeoutError):
                    await asyncio.wait_for(stopping.wait(), _POLL_SECONDS)
        finally:
            asked = stopping.is_set()
            stopping.set()
            reporting.cancel()
            await _stop(runner, running, _STOP_SECONDS if asked else _POLL_SECONDS)
    if not asked:
        raise ServerError("Lost contact with Prefect's server. Start cashcast serve again when it is back.")


async def _add(runner: Runner, deployment: RunnerDeployment) -> UUID:
    """Prefect would leave a deployment that has no schedule the one that it had before."""
    deployment_id = await runner.aadd_deployment(deployment)
    if not deployment.schedules:
        async with get_client() as client:
            for schedule in await client.read_deployment_schedules(deployment_id):
                await client.delete_deployment_schedule(deployment_id, schedule.id)
    return deployment_id


async def _stop(runner: Runner, running: "asyncio.Task[None]", seconds: float) -> None:
    """With the server gone, Prefect would try for minutes to tell it."""
    with suppress(Exception):
        async with asyncio.timeout(seconds):
            if runner.started:
                await runner.astop()
            await running


async def _report_finished(deployment_ids: list[UUID], on_finished: Callable[[FlowRun], None]) -> None:
    since = datetime.now(UTC)
    reported: set[UUID] = set()
    async with get_client() as client:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            with suppress(httpx.HTTPError):  # The runner decides when the server has been away too long.
                runs = await client.read_flow_runs(
                    deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=deployment_ids)),
                    flow_run_filter=FlowRunFilter(end_time=FlowRunFilterEndTime(after_=since)),
                )
                for run in runs:
                    if state := state_after_publishing(run):
                        await client.set_flow_run_state(run.id, state, force=True)
                        run.state = state
                    if run.id not in reported:
                        on_finished(run)
                reported = {run.id for run in runs}
                since = max((run.end_time for run in runs if run.end_time), default=since)
