"""Which columns hold the ids, dates and values. A choice is made only where one reading is plausible."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby

from cashcast.errors import InputError
from cashcast.files import vocabulary
from cashcast.files.kinds import Kind, is_calendar, kind_of, numbers_as_days
from cashcast.files.options import ReadOptions
from cashcast.files.spellings import is_weekday, month_named, read_stamp
from cashcast.files.table import Column, Table

_MOST_LISTED = 20
_NO_ID = "none"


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
    one_series = options.id == _NO_ID and not table.find(_NO_ID)
    names = (None if one_series else options.id, options.date, options.value)
    key, date, value = (table.column(name) if name else None for name in names)
    levels = tuple(map(table.column, options.levels))
    taken = [column.position for column in (key, date, value, *levels) if column]
    if len(set(taken)) < len(taken):
        raise InputError("--id, --date, --value and --levels name one column twice. Give each its own.")
    free = [column for column in table.columns if column.position not in taken]

    if not date and not value and (across := _dated_headers(free)):
        rest = [
            c for c in _without(free, *across) if c.kind is not Kind.EMPTY and not vocabulary.names_a_summary(c.name)
        ]
        return Layout(tuple(across), key or id_among(table, rest), levels=levels)
    date = date or _date(table, free)
    free = [c for c in _without(free, date) if (c.header or not table.has_header) and not _is_beside_the_point(c, date)]
    clock = _sole([c for c in free if c.kind is Kind.CLOCK and vocabulary.names_a_time(c.name)])
    free = _without(free, clock)
    if not key and not one_series:
        key = _id(table, free, date, value)
    free = _without(free, key)
    if not key and levels:
        raise _ask(table, "Levels need a column of ids, and none was found", "--id")
    if not key and not value and not one_series and (series := _series_across(table, free, date)):
        return Layout(series, None, date, clock)
    return Layout((value or _value(table, free),), key, date, clock, levels)


def id_among(table: Table, columns: Sequence[Column]) -> Column:
    """The id of a table that has one row for each series."""
    unique = [c for c in columns if len(set(c.sample)) == len(c.sample) and not vocabulary.names_a_remark(c.name)]
    found = _named_id(table, columns) or _sole(columns) or _sole([c for c in unique if c.kind is Kind.TEXT])
    found = found or _sole([c for c in columns if vocabulary.names_a_key(c.name)]) or _sole(unique)
    if not found:
        raise _ask(table, "It is not clear which column holds the ids", "--id")
    return found


def _ask(table: Table, cause: str, flags: str, among: Sequence[Column] = ()) -> InputError:
    def listed(columns: Sequence[Column]) -> str:
        names = [repr(column.name) for column in columns if column.header or column.kind is not Kind.EMPTY]
        return ", ".join(names[:_MOST_LISTED]) + (", …" if len(names) > _MOST_LISTED else "")

    choice = f": it could be {listed(among)}" if among else ""
    others = ", ".join(flag for flag in ("--id", "--date", "--value") if flag not in flags)
    return InputError(f"{cause}{choice}. Name it with {flags} (see also {others}). Columns: {listed(table.columns)}.")


def _sole(columns: Sequence[Column]) -> Column | None:
    return columns[0] if len(columns) == 1 else None


def _without(columns: Sequence[Column], *taken: Column | None) -> list[Column]:
    positions = {column.position for column in taken if column}
    return [column for column in columns if column.position not in positions]


def _called(columns: Sequence[Column], *words: str) -> list[Column]:
    return [column for column in columns if tuple(vocabulary.words(column.header)) == words]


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
        lambda: [c for c in _called(columns, "date") if c.kind is not Kind.EMPTY],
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
    raise _ask(
        table, "It is not clear which column holds the dates" if found else "No column holds dates", "--date", found
    )


def _named_id(table: Table, columns: Sequence[Column]) -> Column | None:
    named = _called(columns, "series", "id") or [c for c in columns if vocabulary.names_a_machine(c.header)]
    if len(named) < 2:
        return _sole(named)
    pairs = set(zip(*(column.sample for column in named), strict=True))
    keys = [column for column in named if vocabulary.names_a_key(column.header)]
    if len(keys) == 1 and len(set(keys[0].sample)) == len(pairs):  # `ATM ID` beside `ATM Name`
        return keys[0]
    raise _ask(table, "It is not clear which column holds the ids", "--id", named)


def _is_beside_the_point(column: Column, date: Column) -> bool:
    """Row numbers, parts of the date and notes are neither ids nor values."""
    numbers = [int(cell) for cell in column.sample if cell.isdecimal() and len(cell) < 10]
    counts_rows = (
        len(set(date.sample)) > 2
        and len(numbers) > 2
        and numbers[0] < 2
        and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    )
    is_counter = counts_rows and vocabulary.names_a_counter(column.header)
    return is_counter or vocabulary.names_no_series(column.header)


def _could_be_id(column: Column) -> bool:
    filled = [cell for cell in column.sample if cell]
    is_calendar_word = all(is_weekday(cell) or month_named(cell.lower()) for cell in set(filled))
    return (
        len(filled) * 2 > len(column.sample) and not is_calendar_word and not vocabulary.names_a_remark(column.header)
    )


def _id(table: Table, columns: Sequence[Column], date: Column, value: Column | None) -> Column | None:
    """None where the file has no column of ids."""
    days = [spelling.day_first for text in date.sample if (spelling := read_stamp(text))]
    days_repeat = len(set(days)) < len(days)
    value_is_named = bool(value) or any(vocabulary.names_a_measure(column.header) for column in columns)
    if not days_repeat and not value_is_named:  # numbers that vary are then an ATM's, though it be called `Kiosk`
        columns = [c for c in columns if c.kind is not Kind.NUMBER or len(set(c.sample) - {""}) == 1]
    if named := _named_id(table, columns):
        return named

    def numbers_rows(column: Column) -> bool:
        return len(set(column.sample)) == len(column.sample) and len(set(days)) > 1

    usable = [c for c in columns if _could_be_id(c) and not vocabulary.names_an_amount(c.header)]
    keys = [c for c in usable if vocabulary.names_a_key(c.header) and not numbers_rows(c)]
    others = [c for c in usable if c.kind is Kind.TEXT or (days_repeat and value_is_named and _holds_codes(c))]
    candidates = _called(keys, "id") or [*keys, *_without(others, *keys)]
    if not candidates:
        return None
    telling = [c for c in candidates if len(set(zip(c.sample, date.sample, strict=True))) == len(c.sample)]
    if len(candidates) == 1:
        (only,) = candidates
        if keys or (days_repeat and (only.kind is Kind.TEXT or telling)) or _comes_in_runs(only):
            return only
    elif days_repeat and len(telling) == 1 and not numbers_rows(telling[0]):
        return telling[0]
    cause = "It is not clear which column holds the ids"
    raise _ask(table, cause, f"--id, or pass --id {_NO_ID} for one series", candidates)


def _holds_codes(column: Column) -> bool:
    codes = set(column.sample) - {""}
    few = len(codes) * 2 <= len(column.sample)
    return few and all(map(str.isdecimal, codes)) and not vocabulary.names_a_measure(column.header)


def _comes_in_runs(column: Column) -> bool:
    return len(list(groupby(column.sample))) == len(set(column.sample))


def _series_across(table: Table, columns: Sequence[Column], date: Column) -> tuple[Column, ...]:
    """Empty unless the table has a column for each of several series."""
    series = [c for c in columns if c.kind is Kind.EMPTY or Kind.NUMBER in map(kind_of, c.sample)]
    numbers = [column for column in series if column.kind is not Kind.EMPTY]
    measures = [vocabulary.names_a_measure(column.header) for column in numbers]
    if len(series) < 2 or not table.has_header or (measures and all(measures)):
        return ()
    if any(measures) or len(set(date.sample)) * 2 <= len(date.sample) > 2:
        raise _ask(table, "The columns are not one for each ATM, and it is not clear which holds the values", "--value")
    return tuple(series)


def _value(table: Table, columns: Sequence[Column]) -> Column:
    numbers = [c for c in columns if c.kind is Kind.NUMBER and not vocabulary.names_a_key(c.header)]
    named = [c for c in columns if vocabulary.names_an_amount(c.header) and c.kind is not Kind.DATE]
    amounts = [column for column in named if column.kind is not Kind.TEXT or vocabulary.names_a_measure(column.header)]
    if found := _sole(_called(columns, "value")) or _sole(amounts) or (None if amounts else _sole(numbers)):
        return found
    among = [*amounts, *_without(numbers, *amounts)]
    cause = "It is not clear which column holds the values" if among else "No column holds numbers"
    raise _ask(table, cause, "--value", among)
