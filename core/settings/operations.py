"""The settings that say where a run reads and writes, when it runs and what it raises an alert for."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated

from cronsim import CronSim, CronSimError
from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    field_validator,
)

from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.refills import RefillSettings
from cashcast.settings.section import Section
from cashcast.settings.source import SourceSettings
from cashcast.settings.text_types import Address, Zone
from cashcast.settings.validation import validate

_MOST_ORIGINS = 365  # Each origin is a whole run.
_LONGEST_MINUTES = 525_600  # This is a year. Timers overflow on far more.
_CRON_FIELDS = 5  # Programs disagree on whether a sixth, for seconds, comes first or last.


def _valid_cron(expression: str) -> str:
    try:
        if (fields := len(expression.split())) != _CRON_FIELDS:
            raise CronSimError(f"It has {fields} fields, not {_CRON_FIELDS}")
        CronSim(expression, datetime.now())
    except CronSimError as error:
        raise ValueError(f"{error}. Give minute, hour, day, month and weekday, such as '0 2 * * *'") from None
    return expression


Cron = Annotated[str, AfterValidator(_valid_cron)]


class RetrySettings(Section):
    """What happens after a passing database error. Bad input is never retried."""

    count: Annotated[int, Field(ge=0, le=20)] = 4
    """Further attempts at the step that failed."""
    delay_seconds: PositiveFloat = 2.0
    """The wait before the first of them. It doubles each time."""


class ScheduleSettings(Section):
    """When `cashcast serve` starts runs."""

    nightly: Cron | None = "0 2 * * *"
    """The forecast's cron schedule. Empty for manual runs only."""
    backtest: Cron | None = "0 4 * * 0"
    """The backtest's cron schedule. Empty for manual runs only."""
    refills: Cron | None = None
    """The cron schedule for planning refills again from newer balances. By default this is done only on request."""
    timezone: Zone = "UTC"
    """The zone of the schedules."""

    @field_validator("nightly", "backtest", "refills", mode="before")
    @classmethod
    def _empty_is_none(cls, value: object) -> object:
        return value or None


class BacktestSettings(Section):
    origins: Annotated[int, Field(ge=1, le=_MOST_ORIGINS)] = 4
    """Past dates to forecast from."""


class AlertSettings(Section):
    """When a run emits a Prefect event. A stalled feed, an unusual fleet and a withheld run always do."""

    fallback_jump: Annotated[float, Field(gt=0, le=1)] = 0.05
    """Rise in the share of series that fell back to a simple model, against the last published run."""
    accuracy_drop: PositiveFloat = 0.25
    """Relative rise in the latest forecast's error, against earlier ones, when many actuals lay outside its band."""


class Settings(ForecastSettings):
    """Everything that a run can be told. It never holds a password, so it is safe to store and show."""

    model_config = ConfigDict(hide_input_in_errors=True, validate_by_name=True, serialize_by_alias=True)

    db: Address = "cashcast.db"
    """The store: a SQLite file, a SQLAlchemy URL, or where to find the URL, as env:VARIABLE or secret:BLOCK."""
    db_schema: str | None = Field(default=None, alias="schema")
    """The schema that holds the store's tables and views. By default the connection's."""
    publish: bool = True
    """Show the run in the views when it finishes."""
    max_lost_share: Annotated[float, Field(ge=0, le=1)] = 0.1
    """A run is not published if its source table has lost more than this share of the published run's series."""
    copy_db: Address | None = None
    """A database of any kind, written like `db`, that gets a copy of the views as the tables cashcast_latest_*."""
    copy_schema: str | None = None
    """The schema that holds that copy. By default the connection's."""
    timeout_minutes: Annotated[float, Field(ge=0, le=_LONGEST_MINUTES)] = 360.0
    """A run that takes longer fails, and its queries are cancelled. 0 sets no limit."""
    retention: NonNegativeInt = 30
    """How many of the newest runs of each kind are kept; the published one always is. 0 keeps them all."""
    report: Path | None = None
    """Write the HTML report here after each run."""
    dask: str | None = None
    """A Dask scheduler's address, or `local` for a cluster of processes. By default threads do the work."""
    source: SourceSettings = SourceSettings()
    refill: RefillSettings = RefillSettings()
    retries: RetrySettings = RetrySettings()
    schedule: ScheduleSettings = ScheduleSettings()
    backtest: BacktestSettings = BacktestSettings()
    alerts: AlertSettings = AlertSettings()

    def changed(self, changes: Mapping[str, object]) -> "Settings":
        """A validated copy, by dotted keys. None leaves a setting as it is."""
        given = {key: new for key, new in changes.items() if new is not None}
        return validate(Settings, self.model_dump(exclude_unset=True), given)


DEFAULTS = Settings()
