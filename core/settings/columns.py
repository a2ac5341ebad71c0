"""The one description of the history's columns, which files, tables, DataFrames and the command line all use."""

from collections.abc import Callable, Sequence
from typing import Self

from pydantic import ConfigDict, field_validator

from cashcast.errors import InputError
from cashcast.limits import MAX_LEVELS
from cashcast.settings.section import Section

OUR_COLUMNS = ("series_id", "date", "value")


class HistoryColumns(Section):
    """Which column holds what, and how its cells are meant. Each field is named as its flag is."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: str | None = None
    """The column that names the series."""
    date: str | None = None
    """The column of dates or timestamps."""
    value: str | None = None
    """The column of amounts paid out."""
    levels: tuple[str, ...] = ()
    """The columns of the hierarchy, top first."""
    uptime: str | None = None
    """The column of the share of the day on which the machine could pay, from 0 to 1 or in percent."""
    timezone: str | None = None
    """The zone whose days timestamps are summed by."""
    transactions: bool = False
    """Rows are single transactions, to be summed by day."""
    negate: bool = False
    """Payouts are written as negative numbers."""

    @field_validator("levels", mode="before")
    @classmethod
    def _read_list(cls, value: object) -> object:
        return split_names(value) if isinstance(value, str) else value

    @field_validator("levels")
    @classmethod
    def _check_levels(cls, levels: tuple[str, ...]) -> tuple[str, ...]:
        try:
            check_levels(levels)
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return levels

    @property
    def covariates(self) -> dict[str, str]:
        """The columns that are known only for the past, by their names in `Observations.covariates`."""
        return {"uptime": self.uptime} if self.uptime else {}

    def named(self) -> list[tuple[str, str]]:
        """Each column that is named here, after the field that names it."""
        single = [(field, getattr(self, field)) for field in ("id", "date", "value", *self.covariates)]
        return [(field, name) for field, name in single if name] + [("levels", name) for name in self.levels]

    def renamed(self, exact: Callable[[str, str], str]) -> Self:
        """With each column called `exact(field, name)`, which is how a table really spells it."""
        changes: dict[str, object] = {field: exact(field, name) for field, name in self.named() if field != "levels"}
        return self.model_copy(update=changes | {"levels": tuple(exact("levels", name) for name in self.levels)})


def split_names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def check_levels(levels: Sequence[str]) -> None:
    if len(levels) > MAX_LEVELS:
        raise InputError(f"{len(levels)} levels is over the limit of {MAX_LEVELS}. Name fewer.")
    for level in levels:
        if levels.count(level) > 1:
            raise InputError(f"The level {level!r} is listed twice. List each once, top first.")
        if level in (*OUR_COLUMNS, "total", "series"):
            raise InputError(f"A level cannot be called {level!r}, which results use for another thing. Rename it.")
