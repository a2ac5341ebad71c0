"""The settings that name the user's own table of history, and its columns."""

from typing import Self

from pydantic import ConfigDict, model_validator

from cashcast.settings.columns import HistoryColumns
from cashcast.settings.section import Section
from cashcast.settings.text_types import Address, Zone


class _Relation(Section):
    """Where the table is. These stand apart so that a form shows them before the columns."""

    db: Address | None = None
    """The database that holds the table, written like `db`. By default the store's."""
    table: str | None = None
    """A table or view, with its schema if needed. With neither this nor a query, the store's history is used."""
    query: str | None = None
    """A SELECT statement, in place of the table."""


class SourceSettings(HistoryColumns, _Relation):
    """Your own table of history. It is only read."""

    model_config = ConfigDict(title="Your table of history", hide_input_in_errors=True)

    id: str = "series_id"
    """The column that names the series; or several, such as atm,cassette, whose cells are joined by a slash."""
    date: str = "date"
    """The column of dates or timestamps."""
    value: str = "value"
    """The column of amounts paid out."""
    timezone: Zone | None = None
    """The zone whose days timestamps are summed by."""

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
