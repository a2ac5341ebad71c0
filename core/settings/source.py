"""The settings that name the user's own table of history, and its columns."""

from typing import Self

from pydantic import ConfigDict, field_validator, model_validator

from cashcast.settings.section import Section
from cashcast.settings.text_types import Address, Zone


class SourceSettings(Section):
    """Your own table of history. It is only read."""

    model_config = ConfigDict(hide_input_in_errors=True)

    db: Address | None = None
    """The database that holds the table, written like `db`. By default the store's."""
    table: str | None = None
    """A table or view, with its schema if needed. With neither this nor a query, the store's history is used."""
    query: str | None = None
    """A SELECT statement, in place of the table."""
    id: str = "series_id"
    """The column that names the series."""
    date: str = "date"
    """The column of dates or timestamps."""
    value: str = "value"
    """The column of amounts."""
    levels: tuple[str, ...] = ()
    """The columns of the hierarchy, top first."""
    timezone: Zone | None = None
    """The zone whose days timestamps are summed by."""
    transactions: bool = False
    """Rows are single transactions, to be summed by day."""
    negate: bool = False
    """Payouts are written as negative numbers."""
    uptime: str | None = None
    """The column of the share of the day on which the machine could pay, from 0 to 1 or in percent."""

    @field_validator("levels", mode="before")
    @classmethod
    def _read_levels(cls, value: object) -> object:
        return [name.strip() for name in value.split(",") if name.strip()] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _names_one_relation(self) -> Self:
        if self.table and self.query:
            raise ValueError("give a table or a query, not both")
        if self.db and not self.is_given:
            raise ValueError("the source database needs --source-table or --source-query (source.table, source.query)")
        return self

    @property
    def is_given(self) -> bool:
        return bool(self.table or self.query)
