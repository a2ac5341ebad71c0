"""Which columns hold the ids, dates and values. A choice is made only where one reading is plausible."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind, kind_of
from cashcast.files.layout import vocabulary
from cashcast.files.layout.candidates import ask, called, sole, without
from cashcast.files.layout.dating import (
    NO_POSITION,
    date_columns,
    dated_headers,
    find_dates,
    flagged_dates,
    is_numbered_column,
    needs_start,
)
from cashcast.files.layout.identity import find_id, id_among
from cashcast.files.layout.measures import holds_ids, why_measures
from cashcast.files.layout.periods import (
    date_parts,
    joined_column,
    lack_year,
    numbered_headers,
    numbers_periods,
)
from cashcast.files.layout.short_dates import ShortDates, short_dates
from cashcast.files.layout.table import Column, Table
from cashcast.files.layout.years import needs_year
from cashcast.files.options import ALL, NO_ID, ReadOptions

_MOST_LONG_COLUMNS = 50  # a wider table has a column for each series, where an empty one changes nothing


class Shape(Enum):
    LONG = "one row for each series and date"
    SERIES_ACROSS = "one column for each series"
    DATES_ACROSS = "one column for each date"


@dataclass(frozen=True)
class Layout:
    """Without an `id` the headers of `values` are the ids; without a `date` they are the dates.

    id_parts     the columns whose cells are joined, where `id` is only the first of several
    date_parts   the year, month and perhaps day, where `date` is made of them
    is_numbered  whether the periods have numbers in place of dates
    short_dates  how to read the dates, where no cell makes that clear by itself
    lacks_year   whether the dates have only a month and a day
    """

    values: tuple[Column, ...]
    id: Column | None = None
    date: Column | None = None
    clock: Column | None = None
    levels: tuple[Column, ...] = ()
    covariates: Mapping[str, Column] = field(default_factory=dict)
    predictors: tuple[Column, ...] = ()
    id_parts: tuple[Column, ...] = ()
    date_parts: tuple[Column, ...] = ()
    is_numbered: bool = False
    short_dates: ShortDates | None = None
    lacks_year: bool = False

    @property
    def shape(self) -> Shape:
        return Shape.DATES_ACROSS if not self.date else Shape.LONG if self.id else Shape.SERIES_ACROSS

    @property
    def is_one_series(self) -> bool:
        return not self.id and len(self.values) == 1

    @property
    def id_columns(self) -> tuple[Column, ...]:
        return self.id_parts or ((self.id,) if self.id else ())

    @property
    def used(self) -> tuple[Column, ...]:
        dating = (*(self.date_parts or [self.date]), self.clock)
        columns = (*self.id_columns, *dating, *self.levels, *self.values, *self.covariates.values(), *self.predictors)
        return tuple(column for column in columns if column and column.position != NO_POSITION)

    def unused(self, table: Table) -> list[Column]:
        return [c for c in without(table.columns, *self.used) if c.header or c.kind is not Kind.EMPTY]


def holds_history(table: Table) -> bool:
    columns = table.columns
    if not table.has_header or not any(column.kind is Kind.NUMBER for column in columns):
        return False
    return bool(dated_headers(columns) or date_columns(columns) or date_parts(columns) or numbered_headers(columns))


def columns_in_question(table: Table, options: ReadOptions) -> list[Column]:
    """Those whose later rows could change the layout, because neither a flag nor a name settles the id or value."""
    if len(table.columns) > _MOST_LONG_COLUMNS or dated_headers(table.columns):
        return []
    numbers = [column.header for column in table.columns if column.kind is Kind.NUMBER]
    has_value = options.value or any(map(vocabulary.names_an_amount, numbers))
    has_id = options.id or options.name or any(vocabulary.names_a_machine(c.header) for c in table.columns)
    named = [c for c in table.columns if c.header and not vocabulary.names_no_series(c.header)]
    return [c for c in named if c.position not in table.kept and not (has_value if c.kind is Kind.EMPTY else has_id)]


def find_layout(table: Table, options: ReadOptions) -> Layout:
    """Takes a table and the user's flags, and gives each column's role, or raises InputError to ask for a flag."""
    names = () if _says(table, options.id, NO_ID) else options.id_columns(table.find)
    keys = tuple(table.column(name, "id") for name in names)
    key = keys[0] if keys else None
    value = table.column(options.value, "value") if options.value and not _says(table, options.value, ALL) else None
    dates = flagged_dates(table, options.date)
    named = {name: table.column(name, flag) for flag, name in options.named() if flag not in ("date", "value")}
    levels, predictors = tuple(named[name] for name in options.levels), tuple(named[n] for n in options.predictors)
    covariates = {name: named[column] for name, column in options.covariates.items()}
    beside = [*covariates.values(), *predictors]
    others = [*dates, *filter(None, [value]), *beside]
    if any(_has_repeats(columns) for columns in ([*keys, *others], [*levels, *others])):
        raise InputError(
            "--id, --date, --value, --levels and the other flags name one column twice. Give each its own."
        )
    taken = [*keys, *levels, *others]
    free = [
        c for c in without(table.columns, *taken) if c.position not in table.kept or vocabulary.names_an_id(c.header)
    ]
    if dates or value or not (layout := _dates_across(table, free, key, options)):
        layout = _dates_down(table, free, key, dates or find_dates(table, free), value, options)
    if options.start and not layout.is_numbered and not layout.lacks_year:
        raise InputError(
            "--start is for numbered periods or dates with no year, and this file has whole dates. Leave it out."
        )
    if options.name and layout.id:
        raise InputError(f"--name is for a file with no ids, and {layout.id.name!r} holds some. Leave it out.")
    if beside and (len(layout.values) > 1 or not layout.date):
        flag = next(field for field, _ in options.named() if field not in ("date", "value", "levels"))
        raise InputError(f"--{flag} needs a row for each series and date. Name the --value column.")
    if levels and not layout.id:
        raise ask(table, "Levels need a column of ids, and none was found", "--id")
    id_parts = keys if len(keys) > 1 else ()
    return replace(layout, levels=levels, covariates=covariates, predictors=predictors, id_parts=id_parts)


def _has_repeats(columns: Sequence[Column]) -> bool:
    return len({column.position for column in columns}) < len(columns)


def _says(table: Table, flag: str | None, word: str) -> bool:
    """Whether a flag's value is a word such as `none`, and not a column of that name."""
    return flag == word and not table.find(word)


def _dates_across(table: Table, free: Sequence[Column], key: Column | None, options: ReadOptions) -> Layout | None:
    across = dated = dated_headers(free)
    if not across and (across := numbered_headers(free)):
        others = without(free, *across)
        if date_columns(others) or date_parts(others) or any(map(numbers_periods, others)):
            return None
        if not options.start:
            raise needs_start(f"The columns {across[0].name!r} to {across[-1].name!r} are")
    if not across:
        return None
    rest = [c for c in without(free, *across) if c.kind is not Kind.EMPTY and not vocabulary.names_a_summary(c.name)]
    key = key or (None if dated else sole([c for c in called(rest, "id") if c.kind is Kind.TEXT]))  # beside `item_id`
    return Layout(tuple(across), key or id_among(table, rest), is_numbered=not dated)


def _dates_down(
    table: Table,
    free: Sequence[Column],
    key: Column | None,
    dates: tuple[Column, ...],
    value: Column | None,
    options: ReadOptions,
) -> Layout:
    parts = dates if len(dates) > 1 else ()
    date = joined_column(parts) if parts else dates[0]
    if "week" in vocabulary.words(date.header) and re.fullmatch(r"\d{4}\D?\d\d", date.sample[0]):
        raise InputError(f"In {date.name!r}, {date.sample[0]} could be a month. Write weeks as 2015-W14, or as dates.")
    short = None if parts or date.position == NO_POSITION else short_dates(table, date, options)
    date = short.column(date) if short else date
    lacks_year = short.lack_year if short else lack_year(parts)
    if lacks_year and not options.start:
        raise needs_year(date.name)
    is_numbered = not parts and is_numbered_column(date, options)
    free = [
        c for c in without(free, *dates) if (c.header or not table.has_header) and not _is_beside_the_point(c, date)
    ]
    clock = sole([c for c in free if c.kind is Kind.CLOCK and (options.counter or vocabulary.names_a_time(c.name))])
    free = without(free, clock)
    one_series = _says(table, options.id, NO_ID) or bool(options.name)
    if options.name and not options.id:
        key = sole([c for c in free if vocabulary.names_a_machine(c.header) and len(set(c.sample) - {""}) > 1])
    elif not key and not one_series and not _says(table, options.value, ALL):
        key = find_id(table, free, date, value)
        if options.counter and key and not vocabulary.names_an_id(key.header) and _one_row_a_moment(date, clock):
            raise ask(table, f"{key.name!r} may be ids, or one machine's state", f"--id, or pass --id {NO_ID}")
    free = without(free, key)
    if options.predictors and not value and all(column.kind is Kind.TEXT for column in free):
        value = Column(NO_POSITION, "(none)", Kind.EMPTY, ("",) * len(date.sample))  # the file holds only predictors
    values = () if key or value or one_series or options.levels else _series_across(table, free, date, options)
    values = values or (value or _value(table, free, date),)
    return Layout(
        values, key, date, clock, date_parts=parts, is_numbered=is_numbered, short_dates=short, lacks_year=lacks_year
    )


def _one_row_a_moment(date: Column, clock: Column | None) -> bool:
    return len(set(zip(date.sample, (clock or date).sample, strict=True))) == len(date.sample)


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
    if _says(table, options.value, ALL):
        return tuple(series)
    if len(series) < 2 or not table.has_header or (measures and all(measures)):
        return ()
    rows = set(zip(date.sample, *(column.sample for column in series), strict=True))
    if any(measures) or (len(set(date.sample)) * 2 <= len(rows) > 2 and not options.transactions):
        cause = "The columns do not seem to be one for each ATM, so the column of values is not clear"
        raise ask(table, cause, "--value")
    if reason := why_measures(numbers, date):
        cause = f"The columns do not seem to be one for each ATM, since {reason}. The column of values is not clear"
        raise ask(table, cause, f"--value, or pass --value {ALL} if each column is a series")
    return tuple(series)


def _value(table: Table, columns: Sequence[Column], date: Column) -> Column:
    numbers = [c for c in columns if c.kind is Kind.NUMBER and not vocabulary.names_a_key(c.header)]
    named = [c for c in columns if vocabulary.names_an_amount(c.header) and c.kind is not Kind.DATE]
    amounts = [column for column in named if column.kind is not Kind.TEXT or vocabulary.names_a_measure(column.header)]
    if found := sole(called(columns, "value")) or sole(amounts):
        return found
    if not amounts and (only := sole(numbers)):
        if not holds_ids(only, date) and not vocabulary.names_a_balance(only.header):
            return only
        like = (
            "seems to hold ids"
            if holds_ids(only, date)
            else "seems to be a balance, which --counter --negate would read"
        )
        raise ask(table, f"No column holds amounts: {only.name!r} {like}", "--value")
    among = [*amounts, *without(numbers, *amounts)]
    cause = "It is not clear which column holds the values" if among else "No column holds numbers"
    raise ask(table, cause, "--value", among)
