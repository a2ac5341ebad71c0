"""What a cell or a column looks like. This only guides the choice of header and columns; it never reads a value."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise

from cashcast.files.cells.numbers import ways_to_read
from cashcast.files.cells.spellings import read_clock, read_date, read_stamp
from cashcast.frequency import day_number
from cashcast.limits import EARLIEST_DATE, LATEST_DATE
from cashcast.rows import UNKNOWN_MARKS

_LONGEST_TYPED = 64  # no date or number takes more characters
_LONG_ENOUGH = re.compile(r"\d\d[ ,.\xa0\u202f]?\d{3}").match  # for a serial
_CALENDAR_STEPS = (1, 7, 28, 29, 30, 31)  # days from one day, week or month to the next
_REGULAR = 0.6  # share of the steps; a five-day week has 0.8, which leaves room for holidays and gaps


class Kind(Enum):
    """In the order that settles a tie."""

    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()
    EMPTY = auto()


@lru_cache(maxsize=2**16)
def kind_of(text: str) -> Kind:
    if len(text) <= _LONGEST_TYPED and text.replace(".", "", 1).isdecimal():
        return Kind.NUMBER
    if text.lower() in UNKNOWN_MARKS:
        return Kind.EMPTY
    if len(text) > _LONGEST_TYPED or not re.search(r"\d", text):
        return Kind.TEXT
    if ways_to_read(text):
        return Kind.NUMBER
    if read_clock(text) >= 0:
        return Kind.CLOCK
    return Kind.DATE if read_stamp(text) else Kind.TEXT


def usual_kind(texts: Iterable[str]) -> Kind:
    counts = Counter(map(kind_of, texts))
    del counts[Kind.EMPTY]
    return max(Kind, key=counts.__getitem__) if counts else Kind.EMPTY


def numbers_as_days(texts: Iterable[str]) -> list[int]:
    """The days that serials or YYYYMMDD numbers stand for, or none if most of the numbers are not such."""
    spellings = [read_date(t) if _LONG_ENOUGH(t) else None for t in set(texts) if kind_of(t) is Kind.NUMBER]
    first, last = day_number(EARLIEST_DATE), day_number(LATEST_DATE)
    days = [each.day_first for each in spellings if each and first <= each.day_first <= last]
    return sorted(set(days)) if len(days) * 2 > len(spellings) else []


def is_calendar(texts: Iterable[str]) -> bool:
    """Whether numbers step as dates do, which amounts never would."""
    days = numbers_as_days(texts)
    steps = [later - day for day, later in pairwise(days)]
    return len(steps) > 1 and sum(step in _CALENDAR_STEPS for step in steps) > _REGULAR * len(steps)
