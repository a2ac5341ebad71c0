"""Dates that no one cell holds: a year and a month in columns of their own, or periods that are only numbered."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.arrays import Ints
from cashcast.errors import InputError
from cashcast.files.cells.calendars import calendar_of, day_in
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.spellings import month_named, read_date
from cashcast.files.cells.texts import Cells, distinct
from cashcast.files.layout import vocabulary
from cashcast.files.layout.candidates import nearly_all, sole, without
from cashcast.files.layout.table import Column
from cashcast.files.layout.years import ANY_YEAR
from cashcast.files.options import ReadOptions
from cashcast.frequency import Frequency, Unit, day_date, day_number, nearest_frequency
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.rows import NO_DAY

_NUMBERED = re.compile(r"(\D*)([0-9]{1,6})")
_MONTHS_SEEN = 5  # more distinct numbers than a column of quarters has
_SHORTEST_MONTH = 28
_LONG_JUMP = 45  # from one period's number to the next; week 53 of one year and week 1 of the next are 48 apart
_UNITS: dict[str, Unit] = {"w": "W", "wk": "W", "week": "W", "m": "M", "month": "M"}


def date_parts(columns: Sequence[Column]) -> tuple[Column, ...]:
    """The year, the month and perhaps the day; or none. Unfamiliar names must stand side by side and span the range."""
    years = [c for c in columns if nearly_all(c.sample, _is_year) and not vocabulary.names_a_key(c.header)]
    year = sole([c for c in years if vocabulary.names_a_part(c.header, "year")]) or sole(years)
    if not year:
        return ()
    months = [c for c in columns if nearly_all(c.sample, _is_month)]
    month = _part(months, "month", [year], _MONTHS_SEEN) or sole([c for c in months if c.kind is Kind.TEXT])
    if not month:
        return ()
    days = [c for c in without(columns, month) if nearly_all(c.sample, _is_day)]
    day = _part(days, "day", [year, month], _SHORTEST_MONTH)
    return (year, month, day) if day else (year, month)


def month_and_day(columns: Sequence[Column]) -> tuple[Column, ...]:
    """The month and the day of a date that has no year, if columns are named so; or none."""
    month = sole([c for c in columns if vocabulary.names_a_part(c.header, "month") and nearly_all(c.sample, _is_month)])
    day = sole([c for c in columns if vocabulary.names_a_part(c.header, "day") and nearly_all(c.sample, _is_day)])
    return (month, day) if month and day else ()


def lack_year(parts: Sequence[Column]) -> bool:
    """Whether a date's columns are a month and a day."""
    return len(parts) == 2 and nearly_all(parts[0].sample, _is_month) and nearly_all(parts[1].sample, _is_day)


def joined_column(parts: Sequence[Column]) -> Column:
    """The parts as if they were one column of dates, in the first one's place."""
    sample = joined_cells([Cells.of(part.sample) for part in parts], lack_year(parts)).data.to_pylist()
    return Column(parts[0].position, ", ".join(part.name for part in parts), Kind.DATE, tuple(sample))


def joined_cells(parts: Sequence[Cells], in_any_year: bool) -> Cells:
    texts = [pc.replace_substring_regex(part.trimmed(), r"\.0+$", "") for part in parts]
    year = [str(ANY_YEAR)] if in_any_year else []
    whole = np.logical_and.reduce([~part.blank() for part in parts])  # or 2024, nothing and 5 would be May
    return Cells(pc.if_else(pa.array(whole), pc.binary_join_element_wise(*year, *texts, "-"), ""))


def start_day(options: ReadOptions) -> int:
    written = read_date(options.start or "")
    start = written.day_first if written and written.day_first == written.month_first else NO_DAY
    if not day_number(EARLIEST_DATE) <= start <= day_number(LATEST_DATE):
        raise InputError(f"--start is {options.start!r}. Write it as YYYY-MM-DD.")
    return start


def numbered_headers(columns: Sequence[Column]) -> list[Column]:
    """The columns of numbers whose headers count up by one, as `d_1, d_2, d_3` do; or none."""
    runs: dict[str, list[tuple[int, Column]]] = {}
    for column in columns:
        if column.kind in (Kind.NUMBER, Kind.EMPTY) and (found := _NUMBERED.fullmatch(column.header)):
            runs.setdefault(found[1], []).append((int(found[2]), column))
    prefix, run = max(runs.items(), key=lambda each: len(each[1]), default=("", []))
    counts_up = len(run) > 1 and (np.diff([number for number, _ in run]) == 1).all()
    return [column for _, column in run] if counts_up and not vocabulary.names_a_machine(prefix) else []


def numbers_periods(column: Column) -> bool:
    """Whether it is named like a date and holds `1, 2, 3` or `d_1, d_2, d_3`."""
    named = vocabulary.names_a_date(column.header) or vocabulary.words(column.header) in (["t"], ["d"], ["step"])
    return named and holds_period_numbers(column)


def holds_period_numbers(column: Column) -> bool:
    return nearly_all(column.sample, _NUMBERED.fullmatch)


def period_numbers(cells: Cells) -> Ints:
    """-1 where a cell has none."""
    codes, texts = distinct(cells.trimmed())
    return np.array([int(m[2]) if (m := _NUMBERED.fullmatch(t)) else -1 for t in texts.to_pylist()], np.int64)[codes]


@dataclass(frozen=True)
class Numbering:
    """The period with the number `first` is that of the day `start`."""

    first: int
    start: int
    frequency: Frequency

    @classmethod
    def of(cls, numbers: Ints, header: str, options: ReadOptions) -> "Numbering":
        """Takes the distinct `numbers`, sorted. Without `--freq` they are days, unless the `header` says otherwise."""
        new_years = np.flatnonzero((np.diff(numbers) > _LONG_JUMP) & (numbers[1:] % 100 == 1))
        if len(new_years):
            before, after = numbers[new_years[0]], numbers[new_years[0] + 1]
            raise InputError(
                f"The numbers in {header!r} jump from {before} to {after}, as a year followed by its month, week or "
                "day does, so they cannot be counted from --start. Write them as dates, such as 2015-04 or 2015-W14."
            )
        start = start_day(options)
        unit = options.freq or next((_UNITS[w] for w in re.findall("[a-z]+", header.lower()) if w in _UNITS), "D")
        return cls(int(numbers[0]), start, nearest_frequency(np.array([start]), np.ones(1, np.int64), unit))

    def days(self, cells: Cells) -> Ints:
        numbers = period_numbers(cells)
        periods = self.frequency.period(day_date(self.start)) + numbers - self.first
        return np.where(numbers < 0, NO_DAY, self.frequency.days(periods))

    def describe(self) -> str:
        noun, start = self.frequency.noun, day_date(self.start)
        return f"numbered {noun}s, of which {self.first} is {start:%d %B %Y}; if they are not {noun}s, pass --freq"


def _is_year(cell: str) -> bool:
    first = day_in(calendar_of(int(cell)), int(cell), 1, 1) if len(cell) == 4 and cell.isdecimal() else NO_DAY
    return day_number(EARLIEST_DATE) <= first <= day_number(LATEST_DATE)


def _is_month(cell: str) -> bool:
    return _is_within(cell, 12) or bool(month_named(cell.lower()))


def _is_day(cell: str) -> bool:
    return _is_within(cell, 31)


def _is_within(cell: str, most: int) -> bool:
    return len(cell) <= 2 and cell.isdecimal() and 1 <= int(cell) <= most


def _part(columns: Sequence[Column], part: str, beside: Sequence[Column], least_seen: int) -> Column | None:
    """The one that is named as this `part`, or else the neighbour that has enough distinct numbers to be it."""
    neighbours = [
        column
        for column in columns
        if any(abs(column.position - other.position) == 1 for other in beside)
        and len(set(column.sample)) >= least_seen
        and not vocabulary.is_familiar(column.header)
    ]
    return sole([c for c in columns if vocabulary.names_a_part(c.header, part)]) or sole(neighbours)
