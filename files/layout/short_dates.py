"""Dates that no cell makes clear by itself, such as `240101`, `20-Jan` or `24-01-31`. The whole column does."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.errors import InputError
from cashcast.files.cells.kinds import Kind
from cashcast.files.cells.spellings import full_year, month_named, read_date
from cashcast.files.cells.texts import Cells, distinct
from cashcast.files.layout.candidates import nearly_all
from cashcast.files.layout.table import Column, Table
from cashcast.files.layout.years import ANY_YEAR, needs_year
from cashcast.files.options import ReadOptions
from cashcast.frequency import day_number
from cashcast.limits import EARLIEST_DATE
from cashcast.notices import Notice

_SIX_DIGITS = re.compile(r"([0-9]{1,2})([0-9]{2})([0-9]{2})(?:\.0+)?")
_THREE_PAIRS = re.compile(r"([0-9]{2})[-/.]([0-9]{2})[-/.]([0-9]{2})")
_BESIDE_A_MONTH = re.compile(r"([0-9]{1,2})[-/. ]*([^\W\d]{3,})\.?|([^\W\d]{3,})[-/. ]*([0-9]{1,2})")
_LONGEST_MONTH = 31
_SLACK = 3  # days by which a weekend or a short month changes the step from one date to the next
_AHEAD = 400  # days after today that a file may reach, with a year of predictors

_Rewrite = Callable[[str], str]


@dataclass(frozen=True)
class ShortDates:
    """`in_full` gives each cell in a spelling that needs no help. `notice` says how they were read."""

    in_full: Mapping[str, str]
    notice: Notice | None = None
    lack_year: bool = False

    def cells(self, cells: Cells) -> Cells:
        codes, texts = distinct(cells.trimmed())
        return Cells(pa.array([self.in_full.get(text, text) for text in texts.to_pylist()], pa.string()).take(codes))

    def column(self, column: Column) -> Column:
        return replace(column, kind=Kind.DATE, sample=tuple(self.in_full.get(cell, cell) for cell in column.sample))


def may_be_short_dates(column: Column) -> bool:
    texts = set(column.sample) - {""}
    return _are_six_digits(texts) or nearly_all(texts, _month_and_number)


def short_dates(table: Table, column: Column, options: ReadOptions) -> ShortDates | None:
    """None if the column's cells are to be read as they stand."""
    sample = set(column.sample) - {""}
    if _are_six_digits(sample):
        return _six_digits(_all_texts(table, column), column, options)
    some_unread = any(_month_and_number(text) and not read_date(text) for text in sample)
    if nearly_all(sample, _month_and_number) and (some_unread or options.start):
        return _named_months(_all_texts(table, column), column, options)
    if options.dayfirst is None and nearly_all(sample, _THREE_PAIRS.fullmatch) and _year_is_first(sample):
        texts = _all_texts(table, column)
        if len(texts) > _LONGEST_MONTH and _year_is_first(texts):  # fewer may be one day of many years
            return _said(texts, _year_first, column, "with the year first")
    return None


def _six_digits(texts: set[str], column: Column, options: ReadOptions) -> ShortDates | None:
    if _irregularity(texts, str) < np.inf:  # YYYYMM
        return None
    year_first, year_last = _irregularity(texts, _year_first), _irregularity(texts, _year_last)
    if options.dayfirst is not None or year_last < year_first:
        return _said(texts, _year_last, column, "with the year last")
    found = _said(texts, _year_first, column, "with the year first")
    if year_first == year_last and found.notice:
        message = f"{found.notice.message} They also fit the year last: if it is, pass --dayfirst or --monthfirst."
        return replace(found, notice=Notice("unusual", message))
    return found


def _named_months(texts: set[str], column: Column, options: ReadOptions) -> ShortDates:
    """`20-Jan` is January 2020, as a spreadsheet shows it, or the 20th in a year that `--start` must give."""
    if options.start:
        return ShortDates({text: _day_of_month(text) for text in texts if _month_and_number(text)}, lack_year=True)
    as_months = _irregularity(texts, _month_of_year)
    if as_months == np.inf or as_months > _irregularity(texts, _day_of_month):
        raise needs_year(column.name)
    return _said(texts, _month_of_year, column, "as months")


def _said(texts: set[str], rewrite: _Rewrite, column: Column, how: str) -> ShortDates:
    in_full = {text: rewrite(text) for text in texts}
    example = next((cell for cell in column.sample if in_full.get(cell, cell) != cell), None)
    if example is None:
        raise InputError(f"The dates in {column.name!r} cannot be read {how}. Write them as YYYY-MM-DD.")
    message = f"The dates in {column.name!r} are read {how}, so {example} is {in_full[example]}."
    return ShortDates(in_full, Notice("choice", message))


def _irregularity(texts: Collection[str], rewrite: _Rewrite) -> float:
    """The number of steps between the sorted dates that are unusual or over a month; inf if they are not dates.

    A wrong reading scatters the days of one month over many years, so the right one has the fewest.
    """
    spellings = {text.removesuffix(".0"): spelling for text in texts if (spelling := read_date(rewrite(text)))}
    first, last = day_number(EARLIEST_DATE), day_number(date.today()) + _AHEAD
    fewest = np.inf
    for reading in ([each.day_first for each in spellings.values()], [each.month_first for each in spellings.values()]):
        days = {text: day for text, day in zip(spellings, reading, strict=True) if first <= day <= last}
        if nearly_all(texts, days.__contains__):
            steps = np.diff(np.unique(list(days.values())))
            usual = np.median(steps) if len(steps) else 0
            fewest = min(fewest, int(np.sum((np.abs(steps - usual) > _SLACK) | (steps > _LONGEST_MONTH))))
    return fewest


def _year_is_first(texts: Collection[str]) -> bool:
    return _irregularity(texts, _year_first) < _irregularity(texts, str)


def _are_six_digits(texts: Collection[str]) -> bool:
    """A spreadsheet drops the zero of 010124, but five digits throughout are its serials."""
    if not nearly_all(texts, _SIX_DIGITS.fullmatch) or not any(re.match("[0-9]{6}", text) for text in texts):
        return False
    return min(_irregularity(texts, _year_first), _irregularity(texts, _year_last)) < np.inf


def _pairs(text: str) -> tuple[str, ...]:
    found = _SIX_DIGITS.fullmatch(text) or _THREE_PAIRS.fullmatch(text)
    return found.groups() if found else ()


def _year_first(text: str) -> str:
    pairs = _pairs(text)
    return f"{full_year(pairs[0])}-{pairs[1]}-{pairs[2]}" if pairs else text


def _year_last(text: str) -> str:
    pairs = _pairs(text)
    return f"{pairs[0]}/{pairs[1]}/{full_year(pairs[2])}" if pairs else text


def _month_and_number(text: str) -> tuple[int, str] | None:
    found = _BESIDE_A_MONTH.fullmatch(text)
    month = month_named((found[2] or found[3]).lower()) if found else None
    return (month, found[1] or found[4]) if found and month else None


def _month_of_year(text: str) -> str:
    parts = _month_and_number(text)
    return f"{full_year(parts[1])}-{parts[0]:02}" if parts else text


def _day_of_month(text: str) -> str:
    parts = _month_and_number(text)
    return f"{ANY_YEAR}-{parts[0]}-{parts[1]}" if parts else text


def _all_texts(table: Table, column: Column) -> set[str]:
    """The first rows may all be of one day."""
    blocks = (pc.unique(block.column(column.position).trimmed()).to_pylist() for block in table.blocks())
    return {text for texts in blocks for text in texts if text}
