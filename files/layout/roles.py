"""Which columns hold the ids, dates and values. A choice is made only where one reading is plausible."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind, is_calendar, kind_of, numbers_as_days
from cashcast.files.layout import vocabulary
from cashcast.files.layout.candidates import ask, called, sole, without
from cashcast.files.layout.identity import NO_ID, find_id, id_among
from cashcast.files.layout.table import Column, Table
from cashcast.files.options import ReadOptions


class Shape(Enum):
    LONG = "one row for each series and date"
    SERIES_ACROSS = "one column for each series"
    DATES_ACROSS = "one column for each date"


@dataclass(frozen=True)
class Layout:
    """Without an `id` the headers of `values` are the ids; without a `date` they are the dates."""

    values: tuple[Column, ...]
    id: Column | None = None
    date: Column | None = None
    clock: Column | None = None
    levels: tuple[Column, ...] = ()

    @property
    def shape(self) -> Shape:
        return Shape.DATES_ACROSS if not self.date else Shape.LONG if self.id else Shape.SERIES_ACROSS

    @property
    def used(self) -> tuple[Column, ...]:
        return (*filter(None, (self.id, self.date, self.clock)), *self.levels, *self.values)


def holds_history(table: Table) -> bool:
    has_numbers = any(column.kind is Kind.NUMBER for column in table.columns)
    return has_numbers and table.has_header and bool(_dated_headers(table.columns) or _date_columns(table.columns))


def find_layout(table: Table, options: ReadOptions) -> Layout:
    """Takes a table and the user's flags, and gives each column's role, or raises InputError to ask for a flag."""
    one_series = options.id == NO_ID and not table.find(NO_ID)
    names = (None if one_series else options.id, options.date, options.value)
    key, date, value = (table.column(name) if name else None for name in names)
    levels = tuple(map(table.column, options.levels))
    taken = [column.position for column in (key, date, value, *levels) if column]
    if len(set(taken)) < len(taken):
        raise InputError("--id, --date, --value and --levels name one column twice. Give each its own.")
    free = [column for column in table.columns if column.position not in taken]

    if not date and not value and (across := _dated_headers(free)):
        rest = [
            c for c in without(free, *across) if c.kind is not Kind.EMPTY and not vocabulary.names_a_summary(c.name)
        ]
        return Layout(tuple(across), key or id_among(table, rest), levels=levels)
    date = date or _date(table, free)
    if "week" in vocabulary.words(date.header) and re.fullmatch(r"\d{4}\D?\d\d", date.sample[0]):
        raise InputError(f"In {date.name!r}, {date.sample[0]} could be a month. Write weeks as 2015-W14, or as dates.")
    free = [c for c in without(free, date) if (c.header or not table.has_header) and not _is_beside_the_point(c, date)]
    clock = sole([c for c in free if c.kind is Kind.CLOCK and vocabulary.names_a_time(c.name)])
    free = without(free, clock)
    if not key and not one_series:
        key = find_id(table, free, date, value)
    free = without(free, key)
    if not key and levels:
        raise ask(table, "Levels need a column of ids, and none was found", "--id")
    if not key and not value and not one_series and (series := _series_across(table, free, date, options)):
        return Layout(series, None, date, clock)
    return Layout((value or _value(table, free),), key, date, clock, levels)


def _dated_headers(columns: Sequence[Column]) -> list[Column]:
    """The columns of a table whose header is a row of dates. A mistyped date among them is kept, to be refused."""
    if any(c.kind is Kind.DATE and vocabulary.words(c.header) == ["date"] for c in columns):
        return []
    numbers = [column for column in columns if kind_of(column.header) is Kind.NUMBER]
    has_dates = any(column.kind is Kind.DATE or vocabulary.names_a_date(column.header) for column in columns)
    dated = [column for column in columns if kind_of(column.header) is Kind.DATE]
    if not has_dates and numbers_as_days(column.header for column in numbers):
        dated += numbers
    if len(dated) < 1 + has_dates:
        return []
    first, last = min(c.position for c in dated), max(c.position for c in dated)

    def belongs(column: Column) -> bool:
        between = first <= column.position <= last and not vocabulary.names_a_summary(column.header)
        return bool(column.header) and (between or bool(re.fullmatch(r"\d+[-/.]\w+[-/.]\w+", column.header)))

    return list(filter(belongs, columns))


def _date_columns(columns: Sequence[Column]) -> list[Column]:
    """The likeliest kind of date column that there is."""
    named = [column for column in columns if vocabulary.names_a_date(column.header)]
    tiers: tuple[Callable[[], list[Column]], ...] = (
        lambda: [c for c in called(columns, "date") if c.kind is not Kind.EMPTY],
        lambda: [c for c in named if c.kind is Kind.DATE or (c.kind is Kind.NUMBER and numbers_as_days(c.sample))],
        lambda: [c for c in columns if c.kind is Kind.DATE and c.header],
        lambda: [c for c in columns if c.kind is Kind.DATE],
        lambda: [c for c in columns if c.kind is Kind.NUMBER and is_calendar(c.sample)],
    )
    return next(filter(None, (tier() for tier in tiers)), [])


def _date(table: Table, columns: Sequence[Column]) -> Column:
    found = _date_columns(columns)
    if len(found) == 1:
        return found[0]
    raise ask(
        table, "It is not clear which column holds the dates" if found else "No column holds dates", "--date", found
    )


def _is_beside_the_point(column: Column, date: Column) -> bool:
    """Row numbers, parts of the date and notes are neither ids nor values."""
    numbers = [int(cell) for cell in column.sample if cell.isdecimal() and len(cell) < 10]
    counts = len(numbers) > 2 and numbers[0] < 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    is_counter = counts and len(set(date.sample)) > 2 and vocabulary.names_a_counter(column.header)
    return is_counter or vocabulary.names_no_series(column.header)


def _series_across(table: Table, columns: Sequence[Column], date: Column, options: ReadOptions) -> tuple[Column, ...]:
    """Empty unless the table has a column for each of several series."""
    series = [c for c in columns if c.kind is Kind.EMPTY or Kind.NUMBER in map(kind_of, c.sample)]
    numbers = [column for column in series if column.kind is not Kind.EMPTY]
    measures = [vocabulary.names_a_measure(column.header) for column in numbers]
    if len(series) < 2 or not table.has_header or (measures and all(measures)):
        return ()
    rows = set(zip(date.sample, *(column.sample for column in series), strict=True))
    if any(measures) or (len(set(date.sample)) * 2 <= len(rows) > 2 and not options.transactions):
        raise ask(
            table, "The columns do not seem to be one for each ATM, so the column of values is not clear", "--value"
        )
    return tuple(series)


def _value(table: Table, columns: Sequence[Column]) -> Column:
    numbers = [c for c in columns if c.kind is Kind.NUMBER and not vocabulary.names_a_key(c.header)]
    named = [c for c in columns if vocabulary.names_an_amount(c.header) and c.kind is not Kind.DATE]
    amounts = [column for column in named if column.kind is not Kind.TEXT or vocabulary.names_a_measure(column.header)]
    if found := sole(called(columns, "value")) or sole(amounts) or (None if amounts else sole(numbers)):
        return found
    among = [*amounts, *without(numbers, *amounts)]
    cause = "It is not clear which column holds the values" if among else "No column holds numbers"
    raise ask(table, cause, "--value", among)
