"""A column of dates or timestamps, with day or month first decided for all of it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.arrays import Bools, Ints
from cashcast.errors import InputError
from cashcast.files.cells.calendars import GREGORIAN
from cashcast.files.cells.convention import Convention, Where, refuse
from cashcast.files.cells.spellings import DAY, STAMP, Spelling, read_clock, read_date, read_offset
from cashcast.files.cells.texts import PADDING, Cells, distinct, truths
from cashcast.files.options import ReadOptions
from cashcast.frames import time_zone
from cashcast.frequency import day_date, day_number, month_numbers, month_starts
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.rows import NO_DAY

DAY_FIRST, MONTH_FIRST = "the day first", "the month first"

_UNREADABLE = Spelling(NO_DAY, NO_DAY)
_JUMP_RATIO = 10  # days misread as years jump hundreds of times as far between rows; true dates, only a few times
_NO_OFFSET = np.iinfo(np.int64).max


class DateReader:
    """Takes the blocks of one column, and gives days and times of day."""

    def __init__(self, options: ReadOptions) -> None:
        self._flagged = options.dayfirst is not None
        choice, flag = (MONTH_FIRST, "--monthfirst") if options.dayfirst is False else (DAY_FIRST, "--dayfirst")
        self._order = Convention((DAY_FIRST, MONTH_FIRST), choice, flag if self._flagged else None)
        self._zone = time_zone(options.timezone) if options.timezone else None
        self._ambiguous: str | None = None
        self._example: str | None = None
        self._has_offsets = False
        self._calendars: dict[str, str] = {}  # where each was first seen

    def read(self, cells: Cells, where: Where) -> tuple[Ints, Ints]:
        """Day numbers, NO_DAY where a cell is not a date, and seconds since midnight."""
        if pa.types.is_timestamp(cells.data.type) or pa.types.is_date(cells.data.type):
            days, seconds = self._stored(cells.data)
        else:
            days, seconds = self._written(cells, where)
        if cells.native is not None:
            _refuse_swapped(days, cells.native, where)
        if self._example is None and (known := (days != NO_DAY) & (np.abs(days) < 10**5)).any():
            self._example = f"{cells.at(int(known.argmax()))} is {day_date(days[known.argmax()]):%d %B %Y}"
        return days, seconds

    def finish(self) -> None:
        """Call after the last cell."""
        if self._ambiguous and self._order.proof is None:
            cause = f"The dates fit both day first and month first, as at {self._ambiguous}"
            raise InputError(f"{cause}. Pass --dayfirst or --monthfirst.")

    def describe(self) -> str:
        parts = [self._example or "none"]
        if self._ambiguous or (self._order.proof and not self._flagged):
            parts.append(self._order.choice.removeprefix("the "))
        parts += [f"converted from the {name} calendar" for name in self._calendars if name != GREGORIAN]
        if self._has_offsets:
            parts.append(f"days in {self._zone}" if self._zone else "days as written; --timezone would convert them")
        elif self._zone:
            parts.append(f"no time has an offset, so all are taken to be in {self._zone} already")
        return "; ".join(parts)

    def _stored(self, stamps: pa.Array) -> tuple[Ints, Ints]:
        if getattr(stamps.type, "tz", None):
            self._has_offsets = True
            local = stamps.to_pandas().dt.tz_convert(self._zone or stamps.type.tz).dt.tz_localize(None).to_numpy()
        else:
            local = stamps.to_numpy(zero_copy_only=False)
        ticks = local.astype("M8[s]").view(np.int64)
        return np.where(ticks == NO_DAY, NO_DAY, ticks // DAY), np.where(ticks == NO_DAY, 0, ticks % DAY)

    def _written(self, cells: Cells, where: Where) -> tuple[Ints, Ints]:
        codes, texts = distinct(cells.text())
        dates, clocks, offsets = _split(pc.utf8_trim(texts, PADDING))
        date_codes, dates = distinct(dates)
        spellings = [read_date(text) or _UNREADABLE for text in dates.to_pylist()]
        self._refuse_two_calendars(spellings, date_codes, codes, where)
        days = self._days(spellings, date_codes[codes], where)
        seconds = (clocks + np.array([each.seconds for each in spellings], np.int64)[date_codes])[codes]
        days[(clocks < 0)[codes]] = NO_DAY
        offsets[np.array([each.is_utc for each in spellings], bool)[date_codes]] = 0
        if (offsets != _NO_OFFSET).any():
            self._has_offsets = True
            if self._zone:
                placed = (offsets != _NO_OFFSET)[codes] & (days != NO_DAY)
                instants = (days[placed] * DAY + seconds[placed] - offsets[codes[placed]]).astype("M8[s]")
                local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(self._zone).tz_localize(None)
                days[placed], seconds[placed] = np.divmod(local.to_numpy("M8[s]").view(np.int64), DAY)
        return days, seconds

    def _refuse_two_calendars(self, spellings: list[Spelling], of_text: Ints, codes: Ints, where: Where) -> None:
        """A year such as 1402 among Gregorian ones is a slip of the hand, and must not be converted."""
        used = [each.calendar if max(each.day_first, each.month_first) != NO_DAY else "" for each in spellings]
        for name in dict.fromkeys(used):
            if name and name not in self._calendars:
                self._calendars[name] = where(int((np.array(used) == name)[of_text[codes]].argmax()))
        if len(self._calendars) > 1:
            (first, here), (second, there), *_ = self._calendars.items()
            raise InputError(
                f"At {there}: the year is of the {second} calendar, but at {here} it is of the {first} one. "
                "Correct whichever is wrong."
            )

    def _days(self, spellings: list[Spelling], codes: Ints, where: Where) -> Ints:
        readings = np.array([(s.day_first, s.month_first, s.year_first) for s in spellings], np.int64).reshape(-1, 3)
        this, other = readings.T[:2] if self._order.choice == DAY_FIRST else readings.T[1::-1]
        days: Ints = this[codes]
        if not self._flagged and self._example is None:
            _refuse_year_first(readings[codes], where)
        if (this != other).any():
            fits, other_fits = this != NO_DAY, other != NO_DAY
            self._order.weigh((fits & ~other_fits)[codes], (other_fits & ~fits)[codes], where)
            if self._ambiguous is None and (either := fits & other_fits & (this != other)).any():
                self._ambiguous = where(int(either[codes].argmax()))
        return days


def refuse_bad_days(days: Ints, where: Where) -> None:
    refuse(days == NO_DAY, where, "this is not a date. Correct it, such as to 2015-04-01, or remove it")
    stray = (days < day_number(EARLIEST_DATE)) | (days > day_number(LATEST_DATE))
    refuse(stray, where, f"the date is outside the limits, {EARLIEST_DATE} to {LATEST_DATE}. Correct or remove it")


def read_clocks(texts: pa.Array) -> Ints:
    """Seconds since midnight; -1 where a text is no time of day."""
    codes, clocks = distinct(texts)
    return np.array([read_clock(text) for text in clocks.to_pylist()], np.int64)[codes]


def _split(texts: pa.Array) -> tuple[pa.Array, Ints, Ints]:
    """Each text's date, its seconds since midnight and its offset from UTC."""
    if not truths(pc.match_substring(texts, ":")).any():
        return texts, np.zeros(len(texts), np.int64), np.full(len(texts), _NO_OFFSET)
    parts = pc.extract_regex(pc.replace_substring(texts, "\u202f", " "), STAMP)
    before, clock, half, zone, after = parts.flatten()
    zone_codes, zones = distinct(zone.fill_null(""))
    offsets = np.array([_NO_OFFSET if (at := read_offset(text)) is None else at for text in zones.to_pylist()])
    dates = pc.coalesce(pc.binary_join_element_wise(before, after, ""), texts)
    return dates, read_clocks(pc.binary_join_element_wise(clock, half, "").fill_null("")), offsets[zone_codes]


def _travel(days: Ints) -> float:
    """How far the dates jump from row to row. The right reading of a file is its calmest."""
    return np.inf if (days == NO_DAY).any() else float(np.abs(np.diff(days)).sum())


def _refuse_year_first(readings: Ints, where: Where) -> None:
    """15-04-01, 15-04-02 would otherwise pass as 15 April of 2001 and 2002."""
    dated = (readings != NO_DAY).any(axis=1)
    day_first, month_first, year_first = map(_travel, readings[dated].T)
    if year_first * _JUMP_RATIO < min(day_first, month_first):
        raise InputError(
            f"At {where(int(dated.argmax()))}: the dates seem to start with a two-digit year. "
            "Write years with four digits; or, if the year is last, pass --dayfirst or --monthfirst."
        )


def _refuse_swapped(days: Ints, native: Bools, where: Where) -> None:
    """A spreadsheet set to the other order turns 1/4/2015 into the wrong date, and leaves 13/4/2015 as text."""
    dated = days != NO_DAY
    days, native = days[dated], native[dated]
    months = month_numbers(days)
    in_month = days - month_starts(months)
    if native.all() or (native != (in_month < 12)).any():
        return
    swapped = np.where(native, month_starts(months - months % 12 + in_month) + months % 12, days)
    if _travel(swapped) < _travel(days):
        raise InputError(
            f"At {where(int(np.flatnonzero(dated)[(swapped != days).argmax()]))}: the spreadsheet seems to have "
            "swapped day and month, as only dates after the 12th are text. Ingest the file it was made from."
        )
