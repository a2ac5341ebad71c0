"""The deployments that `cashcast serve` offers. `prefect.yaml` describes the same two for a work pool."""

from datetime import datetime
from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

import cashcast
from cashcast.errors import InputError
from cashcast.flows.backtest import backtest
from cashcast.flows.forecast import forecast
from cashcast.settings.operations import Settings

_SHOWN_RUNS = 3  # enough to see the interval between them


def deployments(settings: Settings) -> list[RunnerDeployment]:
    return [
        _deployment(forecast, "nightly", settings.schedule.nightly, settings),
        _deployment(backtest, "weekly", settings.schedule.backtest, settings),
    ]


async def next_runs(cron: str, timezone: str) -> list[datetime]:
    """By the code that Prefect schedules with, which reads some expressions in its own way, or not at all."""
    try:
        times = await CronSchedule(cron=cron, timezone=timezone).get_dates(_SHOWN_RUNS)
    except ValueError:
        times = []
    if not times:
        raise InputError(
            f"Prefect would never start a run by the schedule {cron!r}. "
            "Give minute, hour, day, month and weekday, such as '0 2 * * *'."
        )
    return list(times)


def _deployment(flow: Flow[..., Any], name: str, cron: str | None, settings: Settings) -> RunnerDeployment:
    return RunnerDeployment.from_flow(
        flow,
        name=name,
        schedules=[Cron(cron, timezone=settings.schedule.timezone, slug=name)] if cron else [],
        parameters={"settings": settings.model_dump(mode="json")},
        tags=["cashcast"],
        version=cashcast.__version__,
        entrypoint_type=EntrypointType.MODULE_PATH,  # a file's path would be relative to where `serve` was started
    )
