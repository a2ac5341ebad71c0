"""The deployments that `cashcast serve` offers. `prefect.yaml` describes the same two for a work pool."""

from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

import cashcast
from cashcast.flows.backtest import backtest
from cashcast.flows.forecast import forecast
from cashcast.settings.operations import Settings


def deployments(settings: Settings) -> list[RunnerDeployment]:
    return [
        _deployment(forecast, "nightly", settings.schedule.nightly, settings),
        _deployment(backtest, "weekly", settings.schedule.backtest, settings),
    ]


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
