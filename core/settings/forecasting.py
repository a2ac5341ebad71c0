"""The settings that decide a forecast's numbers, and how the work is divided."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from cashcast.limits import EARLIEST_DATE, LATEST_DATE, MAX_HORIZON
from cashcast.settings.section import Section

_UNITS = {"DAILY": "D", "DAY": "D", "B": "D", "WEEKLY": "W", "WEEK": "W", "MONTHLY": "M", "MONTH": "M"}


class CalendarSettings(Section):
    enabled: bool = True
    """Learn weekday, month, holiday, annual and event effects."""
    pooled: bool = True
    """Shrink each node's effects towards the fleet's. If false, each node learns alone."""
    country_level: str | None = None
    """A level whose values are country codes, or subdivisions of `country`."""
    countries: dict[str, str] = Field(default={})
    """Country codes for parts of the fleet, by node path or series id. The deepest match wins."""
    holiday_categories: tuple[str, ...] = ()
    """Categories of the `holidays` package, such as public,optional. By default those on which banks close."""
    events: Path | None = None
    """A file of the user's own events, with the columns name, date and optionally node and factor."""
    events_table: str | None = None
    """The same as a table, in the source database if there is one, else in the store's."""

    @field_validator("holiday_categories", mode="before")
    @classmethod
    def _read_categories(cls, value: object) -> object:
        return re.findall(r"\w+", value.lower()) if isinstance(value, str) else value


class ShiftSettings(Section):
    method: Literal["likelihood", "rolling", "none"] = "likelihood"
    """How the latest level shift is found. `rolling` is Bates' rule on the raw values."""
    window: Annotated[int, Field(ge=3)] = 15
    """Periods in each window of the rolling rule."""
    change_factor: Annotated[float, Field(gt=0)] = 0.4
    """Relative change that the rolling rule counts as a shift."""
    exclusion: Annotated[int, Field(ge=0)] = 42
    """Periods at the end of history in which no candidate window of the rolling rule may end."""


class IntermittentSettings(Section):
    threshold: Annotated[float, Field(ge=1)] = 2.0
    """A series is intermittent when its median interval between demands is at least this."""
    base: float | None = None
    """The value that means no demand. By default the most common value if it dominates, else zero."""


class SelectSettings(Section):
    method: Literal["auto", "croston", "statespace", "pattern"] = "auto"
    """The model family. `auto` weighs Croston's for intermittent series, and the others for the rest."""


class ReconcileSettings(Section):
    method: Literal["top_down", "middle_out", "bottom_up", "mint"] = "top_down"
    """How forecasts are made to add up."""
    level: str | None = None
    """The level that `middle_out` keeps."""
    shares: Literal["forecast", "historical"] = "forecast"
    """What a parent is split by."""

    @model_validator(mode="after")
    def _middle_needs_a_level(self) -> Self:
        if self.method == "middle_out" and self.level is None:
            raise ValueError("middle_out needs the level to keep: set reconcile.level")
        return self


class ForecastSettings(Section):
    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)] | None = None
    """Periods to forecast. By default 28 days, 13 weeks or 12 months, or the longest of the cycles if that is more."""
    country: str | None = None
    """Whose public holidays apply: an ISO code, with a subdivision if wanted, such as GB-ENG."""
    as_of: date | None = None
    """The last period of history that may be used. By default the latest complete one that the fleet has reported."""
    freq: Literal["D", "W", "M"] | None = None
    """Daily, weekly or monthly. By default inferred. Finer history is summed."""
    gaps: Literal["auto", "unknown", "zero"] = "auto"
    """What a period with no row means."""
    cycles: tuple[Annotated[int, Field(ge=1, le=MAX_HORIZON)], ...] | None = None
    """Refill cycles, in periods. By default 3, 7, 14 and 28 days; for weeks and months, the horizon."""
    max_age_days: PositiveInt | None = None
    """Fail if the latest history is older than this. By default a stalled feed is only a warning."""
    workers: PositiveInt | None = None
    """Chunks worked on at once. By default one for each core."""
    chunk_size: PositiveInt = 2500
    """Most series in one unit of work."""
    calendar: CalendarSettings = CalendarSettings()
    shift: ShiftSettings = ShiftSettings()
    intermittent: IntermittentSettings = IntermittentSettings()
    select: SelectSettings = SelectSettings()
    reconcile: ReconcileSettings = ReconcileSettings()

    @field_validator("freq", mode="before")
    @classmethod
    def _read_frequency(cls, value: object) -> object:
        """Accept words and pandas' aliases: `weekly`, `W-SUN`, `MS`, `ME`."""
        if not isinstance(value, str):
            return value
        name = value.strip().upper().partition("-")[0]
        return "M" if name in ("MS", "ME") else _UNITS.get(name, name)

    @field_validator("as_of", mode="before")
    @classmethod
    def _read_date(cls, value: object) -> date | None:
        """Accept whatever prints as an ISO date or time: strings, datetimes, numpy's and pandas' own."""
        if value is None:
            return None
        try:
            day = datetime.fromisoformat(str(value).strip()).date()
        except ValueError:
            raise ValueError("write a real date as YYYY-MM-DD") from None
        if not EARLIEST_DATE <= day <= LATEST_DATE:
            raise ValueError(f"give a date from {EARLIEST_DATE} to {LATEST_DATE}")
        return day

    @field_validator("cycles", mode="before")
    @classmethod
    def _read_cycles(cls, value: object) -> object:
        if isinstance(value, str):
            return value.strip("[]()").split(",")
        return [value] if isinstance(value, int) else value
