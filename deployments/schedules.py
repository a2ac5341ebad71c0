"""The deployments that `cashcast serve` offers. `prefect.yaml` describes the same ones for a work pool."""

from dataclasses import dataclass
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
from cashcast.flows.ingest import ingest
from cashcast.flows.refills import refills
from cashcast.settings.operations import ScheduleSettings, Settings

_SHOWN_RUNS = 3  # With three, one can see the interval between them.


@dataclass(frozen=True)
class ServedFlow:
    """A flow under the name of its deployment. With no `cron` it runs only on request."""

    flow: Flow[..., Any]
    name: str
    cron: str | None

    @property
    def full_name(self) -> str:
        return f"{self.flow.name}/{self.name}"

    def deployment(self, settings: Settings) -> RunnerDeployment:
        return RunnerDeployment.from_flow(
            self.flow,
            name=self.name,
            schedules=[Cron(self.cron, timezone=settings.schedule.timezone, slug=self.name)] if self.cron else [],
            parameters=self._parameters(settings),
            tags=["cashcast"],
            version=cashcast.__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,  # A file's path would be relative to where `serve` was started.
        )

    def _parameters(self, settings: Settings) -> dict[str, object]:
        """Only the settings that were given. One that is a parameter too stands in the form as that parameter."""
        parameters: dict[str, object] = {"settings": settings.model_dump(mode="json", exclude_unset=True)}
        if self.flow is forecast:
            parameters |= settings.model_dump(mode="json", include={"horizon", "as_of", "publish"}, exclude_none=True)
        if self.flow is backtest:
            parameters |= settings.model_dump(include={"horizon"}, exclude_none=True) | settings.backtest.model_dump()
        if self.flow is ingest:
            parameters["options"] = {}
        return parameters


def served_flows(schedule: ScheduleSettings) -> list[ServedFlow]:
    return [
        ServedFlow(forecast, "nightly", schedule.nightly),
        ServedFlow(refills, "morning", schedule.refills),
        ServedFlow(backtest, "weekly", schedule.backtest),
        ServedFlow(ingest, "load", None),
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
