"""Running the deployments' flow runs, each in a process of its own, until told to stop."""

import asyncio
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId, FlowRunFilter, FlowRunFilterEndTime
from prefect.client.schemas.objects import FlowRun
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

from cashcast.deployments.connection import Server
from cashcast.deployments.process import ServerError

_RUNS_AT_ONCE = 2  # each uses every core, but a long backtest must not hold up the forecast
_POLL_SECONDS = 3


async def run_deployments(
    deployments: Sequence[RunnerDeployment],
    server: Server,
    on_ready: Callable[[], None],
    on_finished: Callable[[FlowRun], None],
) -> None:
    """Returns after Ctrl-C or SIGTERM, when runs in progress have been cancelled and the schedules paused."""
    runner = Runner(name="cashcast", query_seconds=_POLL_SECONDS, limit=_RUNS_AT_ONCE)
    ids = [await runner.aadd_deployment(deployment) for deployment in deployments]
    running = asyncio.create_task(runner.start())
    while not (runner.started or running.done()):
        await asyncio.sleep(0.05)

    stopping = asyncio.Event()
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopping.set))
    on_ready()
    reporting = asyncio.create_task(_report_finished(ids, on_finished))
    while not (stopping.is_set() or running.done()):
        server.check()
        with suppress(TimeoutError):
            await asyncio.wait_for(stopping.wait(), _POLL_SECONDS)

    reporting.cancel()
    if runner.started:
        await runner.astop()
    try:
        await running
    except Exception as error:
        raise ServerError("Lost contact with Prefect's server. Start cashcast serve again when it is back.") from error


async def _report_finished(deployment_ids: list[UUID], on_finished: Callable[[FlowRun], None]) -> None:
    since = datetime.now(UTC)
    reported: set[UUID] = set()
    async with get_client() as client:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            with suppress(httpx.HTTPError):  # the runner decides when the server has been away too long
                runs = await client.read_flow_runs(
                    deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=deployment_ids)),
                    flow_run_filter=FlowRunFilter(end_time=FlowRunFilterEndTime(after_=since)),
                )
                for run in runs:
                    if run.id not in reported:
                        on_finished(run)
                reported = {run.id for run in runs}
                since = max((run.end_time for run in runs if run.end_time), default=since)
