"""Where a table has its dates: in a column, in several, or along the header."""

import re
from collections.abc import Callable, Sequence

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind, is_calendar, kind_of, numbers_as_days
from cashcast.files.cells.spellings import read_date
from cashcast.files.layout import vocabulary
from cashcast.files.layout.candidates import ask, called, sole
from cashcast.files.layout.periods import (
    date_parts,
    holds_period_numbers,
    month_and_day,
    numbers_periods,
)
from cashcast.files.layout.short_dates import may_be_short_dates
from cashcast.files.layout.table import Column, Table
from cashcast.files.options import ReadOptions

NO_POSITION = 2**31  # of a column that the file does not have, such as the dates where its name gives the day

_DAY_IN_NAME = re.compile(r"(?<!\d)(?:\d{4}([-_. ]?)\d\d\1\d\d|\d\d?([-_. ])(?:\d\d?|[A-Za-z]{3})\2\d{4})(?!\d)")


def day_in_name(name: str) -> str:
    """The one date in a file's or sheet's name, such as `atms_2024-03-01`; or nothing."""
    found = [each[0].replace("_", "-") for each in _DAY_IN_NAME.finditer(name)]
    return found[0] if len(found) == 1 and read_date(found[0]) else ""


def flagged_dates(table: Table, flag: str | None) -> tuple[Column, ...]:
    names = [] if not flag else [flag] if table.find(flag) else flag.split(",")
    if len(names) > 3:
        raise InputError(f"--date is {flag!r}. Give one column, or YEAR,MONTH or YEAR,MONTH,DAY.")
    columns = tuple(table.column(name, "date") for name in names)
    if len(columns) == 1 and columns[0].kind is not Kind.DATE and columns[0] in (parts := date_parts(table.columns)):
        whole = ",".join(part.name for part in parts)
        raise InputError(f'{columns[0].name!r} is only a part of the date. Pass --date "{whole}".')
    return month_and_day(columns) if len(columns) == 2 and month_and_day(columns) else columns


def dated_headers(columns: Sequence[Column]) -> list[Column]:
    """The columns of a table whose header is a row of dates. A mistyped date among them is kept, to be refused."""
    if any(c.kind is Kind.DATE and vocabulary.words(c.header) == ["date"] for c in columns):
        return []
    numbers = [column for column in columns if kind_of(column.header) is Kind.NUMBER]
    has_dates = any(column.kind is Kind.DATE or vocabulary.names_a_date(column.header) for column in columns)
    dated = [column for column in columns if kind_of(column.header) is Kind.DATE]
    if not has_dates and numbers_as_days(column.header for column in numbers):
        dated += numbers
    if len(dated) < (2 if has_dates else 1):
        return []
    first, last = min(c.position for c in dated), max(c.position for c in dated)

    def belongs(column: Column) -> bool:
        between = first <= column.position <= last and not vocabulary.names_a_summary(column.header)
        return bool(column.header) and (between or bool(re.fullmatch(r"\d+[-/.]\w+[-/.]\w+", column.header)))

    return list(filter(belongs, columns))


def date_columns(columns: Sequence[Column]) -> list[Column]:
    """The likeliest kind of date column that there is."""
    named = [column for column in columns if vocabulary.names_a_date(column.header)]
    tiers: tuple[Callable[[], list[Column]], ...] = (
        lambda: [c for c in called(columns, "date") if c.kind is not Kind.EMPTY],
        lambda: [c for c in named if c.kind is Kind.DATE or (c.kind is Kind.NUMBER and numbers_as_days(c.sample))],
        lambda: [c for c in columns if c.kind is Kind.DATE and c.header],
        lambda: [c for c in columns if c.kind is Kind.DATE],
        lambda: [c for c in columns if c.kind is Kind.NUMBER and is_calendar(c.sample)],
        lambda: [c for c in named if may_be_short_dates(c)],
        lambda: [c for c in columns if c.kind is Kind.TEXT and may_be_short_dates(c)],
    )
    return next(filter(None, (tier() for tier in tiers)), [])


def find_dates(table: Table, columns: Sequence[Column]) -> tuple[Column, ...]:
    """The one column of dates or of periods' numbers, or the several that a date is made of."""
    found = date_columns(columns)
    if len(found) > 1:
        raise ask(table, "It is not clear which column holds the dates", "--date", found)
    parts = () if found and (found[0].kind is Kind.DATE or numbers_as_days(found[0].sample)) else date_parts(columns)
    if parts and found and found[0] not in parts:  # `Year, Month, Date`, where the last is the day of the month
        parts = (*parts[:2], found[0])
    if dates := parts or tuple(found):
        return dates
    numbered = sole([column for column in columns if numbers_periods(column)])
    if numbered and not any(vocabulary.names_a_part(column.header, "year") for column in columns):
        return (numbered,)
    if not table.named_day and (yearless := month_and_day(columns)):
        return yearless
    if table.named_day:
        return (Column(NO_POSITION, "in the name", Kind.DATE, (table.named_day,) * len(table.columns[0].sample)),)
    raise ask(table, "No column holds dates", "--date COL, or --date YEAR,MONTH[,DAY] if it is in several")


def is_numbered_column(date: Column, options: ReadOptions) -> bool:
    is_numbered = date.kind is not Kind.DATE and holds_period_numbers(date) and not numbers_as_days(date.sample)
    if is_numbered and not options.start:
        raise needs_start(f"The rows, in {date.name!r}, are")
    return is_numbered


def needs_start(subject: str) -> InputError:
    return InputError(
        f"{subject} numbered periods, with no dates. Give the date of the first with --start YYYY-MM-DD, "
        "and add --freq W or --freq M if they are weeks or months."
    )
