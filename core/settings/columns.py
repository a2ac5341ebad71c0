"""The one description of the history's columns, which files, tables, DataFrames and the command line all use."""

from collections.abc import Callable, Sequence
from typing import Literal, Self

from pydantic import ConfigDict, field_validator, model_validator

from cashcast.errors import InputError
from cashcast.limits import MAX_LEVELS, MAX_NAME_LENGTH
from cashcast.notices import Notice
from cashcast.settings.section import Section

OUR_COLUMNS = ("series_id", "date", "value")
ID_JOINT = "/"  # between the cells of an id that is made of several columns
UptimeUnit = Literal["share", "percent", "hours", "minutes"]

_MOST_LISTED = 20  # columns; a longer list buries the message
_SINGLE = ("date", "value", "deposits", "uptime", "downtime")
_LISTS = ("levels", "predictors")


class HistoryColumns(Section):
    """Which column holds what, and how its cells are meant. Each field is named as its flag is."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: str | None = None
    """The column that names the series; or several, such as atm,cassette, whose cells are joined by a slash."""
    date: str | None = None
    """The column of dates or timestamps."""
    value: str | None = None
    """The column of amounts paid out."""
    levels: tuple[str, ...] = ()
    """The columns of the hierarchy, top first."""
    deposits: str | None = None
    """The column of cash paid in, which goes back into the same machine. An empty cell means none."""
    predictors: tuple[str, ...] = ()
    """Columns of numbers, or of yes and no, that are known ahead. Rows after `as_of` give their future values."""
    uptime: str | None = None
    """The column of the time for which the machine could pay."""
    downtime: str | None = None
    """The column of the time for which the machine could not pay, in place of the uptime."""
    uptime_unit: UptimeUnit | None = None
    """The unit of the uptime or downtime. By default it is worked out from the whole column."""
    timezone: str | None = None
    """The zone whose days timestamps are summed by."""
    transactions: bool = False
    """Rows are single transactions, to be summed by day."""
    negate: bool = False
    """Payouts are written as negative numbers."""

    @field_validator("id", mode="before")
    @classmethod
    def _join_list(cls, value: object) -> object:
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else value

    @field_validator("levels", "predictors", mode="before")
    @classmethod
    def _read_list(cls, value: object) -> object:
        return split_names(value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        try:
            check_levels(self.levels)
            self.check_distinct()
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None
        if self.uptime and self.downtime:
            raise ValueError("--uptime and --downtime say the same thing. Give one of them")
        if self.uptime_unit and not self.uptime and not self.downtime:
            raise ValueError("--uptime-unit needs a column. Name it with --uptime or --downtime")
        if any(len(name) > MAX_NAME_LENGTH for name in self.predictors):
            raise ValueError(f"A predictor's name is over the limit of {MAX_NAME_LENGTH} characters. Rename it")
        return self

    @property
    def covariates(self) -> dict[str, str]:
        """The columns that are known only for the past, by their names in `Observations.covariates`."""
        columns = {"uptime": self.uptime or self.downtime, "deposits": self.deposits}
        return {name: column for name, column in columns.items() if column}

    def id_columns(self, exists: Callable[[str], object]) -> tuple[str, ...]:
        """The columns that make up the id. A name with a comma is one column if such a column `exists`."""
        if self.id is None:
            return ()
        return (self.id,) if "," not in self.id or exists(self.id) else split_names(self.id) or (self.id,)

    def named(self) -> list[tuple[str, str]]:
        """Each column but the id's, after the field that names it."""
        single = [(field, name) for field in _SINGLE if (name := getattr(self, field))]
        return single + [(field, name) for field in _LISTS for name in getattr(self, field)]

    def renamed(self, exact: Callable[[str, str], str]) -> Self:
        """With each of `named` called `exact(field, name)`, which is how a table really spells it."""
        single = {field: exact(field, name) for field, name in self.named() if field in _SINGLE}
        lists = {field: tuple(exact(field, name) for name in getattr(self, field)) for field in _LISTS}
        return self.model_copy(update={**single, **lists})

    def check_distinct(self, ids: Sequence[str] = ()) -> None:
        """Raises InputError if a column is named twice. Only a column of the id may also be a level."""
        first_field: dict[str, str] = {}
        for field, name in [*(("id", name) for name in ids), *self.named()]:
            if name in first_field and (first_field[name], field) != ("id", "levels"):
                raise InputError(f"--{first_field[name]} and --{field} both name the column {name!r}. Name each once.")
            first_field[name] = field


def about_unused(names: Sequence[str]) -> tuple[Notice, ...]:
    """Takes the columns of a table or DataFrame that nothing names."""
    if not names:
        return ()
    listed = ", ".join(map(repr, names[:_MOST_LISTED])) + (", …" if len(names) > _MOST_LISTED else "")
    remedy = "Deposits, predictors, uptime and levels are read only where their columns are named."
    return (Notice("choice", f"The history's other columns are not used: {listed}. {remedy}"),)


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
