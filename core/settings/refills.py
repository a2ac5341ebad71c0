"""The settings of a refill plan: where the machines are listed, what things cost, and when a van can come."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from cashcast.settings.section import Section

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SEPARATOR = re.compile(r"[\s,;|]+")
_SHARE_TOLERANCE = 0.011  # thirds may be written as 0.33


class Terms(Section):
    """What may differ by machine, in a column of the same name."""

    visit_cost: NonNegativeFloat = 100.0
    """The cost of one visit, in the history's currency."""
    dry_day_cost: NonNegativeFloat = 400.0
    """The cost of a day on which someone could not be paid."""
    full_day_cost: NonNegativeFloat | None = None
    """The cost of a day on which a deposit could not be taken. By default it is that of a dry day."""
    availability: Annotated[float, Field(gt=0)] | None = None
    """The least share of days on which a machine is to be neither dry nor full, in place of those two costs."""
    stop_cost: NonNegativeFloat = 0.0
    """The cost of a van's stop at a site. It is paid once, on top of each served machine's visit_cost."""
    site_limit: PositiveFloat | None = None
    """The most cash that a site's machines may hold together after a visit."""
    interest: NonNegativeFloat = 0.05
    """The yearly cost of the cash in a machine, as a share of each closing balance."""
    exchange_rate: PositiveFloat = 1.0
    """What one unit of a machine's cash is worth in the currency of the costs and of site_limit."""
    days: tuple[str, ...] | None = None
    """Service days, such as mon,wed,fri or mon-sat. By default the country's working week, else Monday to Friday."""
    holidays: bool = True
    """No service on the country's holidays."""
    closed_dates: tuple[date, ...] = ()
    """Further dates with no service."""
    lead_days: Annotated[int, Field(ge=0, le=5)] = 1
    """Service days from an order to its visit."""
    notice_days: Annotated[int, Field(ge=0, le=5)] | None = None
    """The carrier's notice in working days, in place of lead_days, which counts a machine's own service days."""
    mode: Literal["swap", "add"] = "swap"
    """With `swap` the balance becomes the load, and the rest goes back. With `add` the load goes on top."""
    bundle: PositiveFloat | None = None
    """Loads are multiples of this."""
    notes: dict[PositiveFloat, NonNegativeFloat] = Field(default={})
    """Shares of a load's value by denomination, such as {20=0.6, 50=0.4}."""
    strap: PositiveInt | None = None
    """The notes of each denomination are counted in multiples of this, such as 100."""
    at_risk: Annotated[float, Field(gt=0, le=1)] = 0.5
    """A machine is listed as at risk when it has this chance of being dry or full in spite of the plan."""

    @field_validator("interest")
    @classmethod
    def _is_a_share(cls, value: float) -> float:
        if value > 1:
            raise ValueError("write the yearly rate as a share, such as 0.05 for 5%")
        return value

    @field_validator("availability")
    @classmethod
    def _can_be_met(cls, value: float | None) -> float | None:
        if value is not None and value >= 1:
            raise ValueError("write it as a share below 1, such as 0.99 for 99%")
        return value

    @field_validator("mode", mode="before")
    @classmethod
    def _read_mode(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("days", mode="before")
    @classmethod
    def _read_days(cls, value: object) -> tuple[str, ...] | None:
        if value is None:
            return None
        numbers = set()
        for span in _items(value):
            first, _, last = str(span).partition("-")
            start, stop = _weekday(first), _weekday(last or first)
            numbers |= {(start + step) % 7 for step in range((stop - start) % 7 + 1)}
        if not numbers:
            raise ValueError("name at least one service day, such as mon,thu")
        return tuple(WEEKDAYS[number] for number in sorted(numbers))

    @field_validator("closed_dates", mode="before")
    @classmethod
    def _read_dates(cls, value: object) -> list[date]:
        try:
            return sorted({datetime.fromisoformat(str(each)).date() for each in _items(value)})
        except ValueError:
            raise ValueError("write real dates as YYYY-MM-DD, with commas between them") from None

    @field_validator("notes", mode="before")
    @classmethod
    def _read_notes(cls, value: object) -> object:
        """Accept `20=0.6, 50=0.4` with or without braces, as a spreadsheet's cell would hold it."""
        if not isinstance(value, str):
            return value or {}
        pairs = [re.split("[=:]", str(pair)) for pair in _items(re.sub(r"\s*([=:])\s*", r"\1", value))]
        if any(len(pair) != 2 for pair in pairs):
            raise ValueError("write each denomination and its share, such as {20=0.6, 50=0.4}")
        return dict(pairs)

    @field_validator("notes")
    @classmethod
    def _shares_make_a_whole(cls, value: dict[float, float]) -> dict[float, float]:
        if value and abs(sum(value.values()) - 1) > _SHARE_TOLERANCE:
            raise ValueError("give shares that add up to 1, such as {20=0.6, 50=0.4}")
        return {note: share for note, share in sorted(value.items()) if share}


class RefillSettings(Terms):
    machines: Path | None = None
    """A file with each machine's series_id, balance and capacity. With neither this nor a table, there is no plan."""
    machines_table: str | None = None
    """The same as a table, in the source database if there is one, else in the store's."""
    placed: Path | None = None
    """A file of the orders not yet delivered, with the columns series_id, date and load."""
    placed_table: str | None = None
    """The same as a table."""
    columns: dict[str, str] = Field(default={})
    """Your own names for the columns of the machines, such as {series_id="atm", balance="cash"}."""
    placed_columns: dict[str, str] = Field(default={})
    """Your own names for the columns of the placed orders."""
    send: bool = False
    """Record each morning's orders in the order book as sent, as soon as their plan is published."""
    deliveries: Path | None = None
    """A file of the carrier's confirmations, with series_id, date and load. It is read before each plan."""
    deliveries_table: str | None = None
    """The same as a table."""
    deliveries_columns: dict[str, str] = Field(default={})
    """Your own names for the columns of the deliveries."""
    late_days: Annotated[int, Field(ge=0, le=30)] = 2
    """Service days for which an overdue order is still counted on. After that it has lapsed."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark in the files of machines, orders and deliveries. By default it is worked out from each file."""
    dayfirst: bool | None = None
    """Whether 1/4/2026 is in April in those files. By default it is worked out from each file."""
    sheet: str | None = None
    """The sheet of the machines' workbook, if several have their columns."""
    max_visits: NonNegativeInt | None = None
    """The most visits that the fleet can have in a day, placed orders included."""
    replay_weeks: Annotated[int, Field(ge=2, le=520)] = 13
    """Weeks of the past that `backtest --refills` replays."""

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        for name in ("machines", "placed", "deliveries"):
            if getattr(self, name) and getattr(self, f"{name}_table"):
                raise ValueError(f"give a file or a table, not both: leave out refill.{name} or refill.{name}_table")
        return self

    @property
    def is_given(self) -> bool:
        return bool(self.machines or self.machines_table)


def _items(value: object) -> list[object]:
    if isinstance(value, str):
        return [item for each in _SEPARATOR.split(value.strip("[](){} ")) if (item := each.strip("'\""))]
    if value is None:
        return []
    return list(value) if hasattr(value, "__iter__") else [value]


def _weekday(name: str) -> int:
    for number, full in enumerate(_FULL_NAMES):
        if len(name) > 1 and full.startswith(name.lower()):
            return number
    raise ValueError(f"{name!r} is not a day of the week. Choose from {', '.join(WEEKDAYS)}")
