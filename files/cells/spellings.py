"""One date or time of day, as people write it."""

import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from cashcast.files.cells.calendars import GREGORIAN, SOLAR_HIJRI, calendar_of, day_in
from cashcast.frequency import day_number
from cashcast.rows import NO_DAY

DAY = 86_400  # seconds

# A time of day, wherever it stands in the text. Python and Arrow both read this pattern.
STAMP = (
    r"^(?P<before>|.*?[ T_,]|[0-9]{1,2}[A-Za-z]{3}[0-9]{2,4}:)(?P<clock>[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)"
    r"(?:[.,][0-9]+)?(?P<half>\s?[AaPp]\.?[Mm]\.?)?"
    r"(?P<zone>(?: ?[A-Z]{1,5})?(?: ?[-+][0-9]{2}(?::?[0-9]{2})?)?)(?P<after>| [0-9]{4})$"
)

_MONTHS = (  # English, German, French, Spanish, Italian, Portuguese and Dutch, without accents
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_FILLER = re.compile(rf"\b(?:{_WEEKDAY}|of|de|at)\b|(?<=\d)(?:st|nd|rd|th|er)\b|(?<=\d)[tz]$|[年月日년월일]")
_EXCEL_EPOCH = 25_569  # the serial of 1970-01-01. Lower numbers are more likely SAS dates, which count from 1960
_LAST_SERIAL = 73_050  # 2099-12-31
_UNIX_SECONDS = range(10**9, 19 * 10**8)  # 2001 to 2030; higher ones could be YYYYMMDDHH
_CENTURY_PIVOT = 69  # as in POSIX: 68 is 2068 and 69 is 1969


@dataclass(frozen=True)
class Spelling:
    """The day that a text means if days come first, and if months do. NO_DAY where there is no such day.

    year_first  the day if a two-digit year comes first, where the text allows that
    is_utc      whether `seconds` is a time in UTC, not on a local clock
    """

    day_first: int
    month_first: int
    seconds: int = 0
    is_utc: bool = False
    year_first: int = NO_DAY
    calendar: str = GREGORIAN


@lru_cache(maxsize=2**16)
def read_date(text: str) -> Spelling | None:
    """None if the text does not have the shape of a date."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = "".join(str(unicodedata.decimal(c, c)) for c in letters)  # digits of any script
    text = unicodedata.normalize("NFC", text).lower().strip(" ,:_")
    if re.fullmatch(r"[0-9]+(?:[.,][0-9]+|t[0-9]{6}z?)?|[0-9]{2}[ ,.][0-9]{3}(?:[.,]0+)?", text):
        return _from_number(text)
    if week := re.fullmatch(r"([0-9]{4})-?w([0-9]{1,2})", text):
        return _from_week(int(week[1]), int(week[2]))
    text = _FILLER.sub(" ", text)
    if not re.fullmatch(r"[a-z0-9 ,./'-]+", text):
        return None
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"^([0-9]{4})m(?=[0-9])", r"\1-", text))
    numbers = [part for part in parts if part.isdigit()]
    if len(numbers) == len(parts):
        return _from_digits(numbers)
    months = [month_named(part) for part in parts if not part.isdigit()]
    return _from_named_month(months[0], numbers, text) if len(months) == 1 and months[0] else None


@lru_cache(maxsize=2**10)
def month_named(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def is_weekday(word: str) -> bool:
    return bool(re.fullmatch(_WEEKDAY, word.lower()))


def _day(year: int, month: int, day: int) -> int:
    return day_in(GREGORIAN, year, month, day)


def _dated(year: int, month: int, day: int) -> Spelling:
    """In the calendar that the year belongs to."""
    number = day_in(calendar_of(year), year, month, day)
    return Spelling(number, number, calendar=calendar_of(year))


def _only(day: int, seconds: int = 0, is_utc: bool = False) -> Spelling:
    return Spelling(day, day, seconds, is_utc)


def full_year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else int(digits) + (2000 if int(digits) < _CENTURY_PIVOT else 1900)


def _from_week(year: int, week: int) -> Spelling:
    try:
        return _only(day_number(date.fromisocalendar(year, week, 1)))
    except ValueError:
        return _only(NO_DAY)


def _from_number(text: str) -> Spelling | None:
    """A spreadsheet's serial, YYYYMM, YYYYMMDD with or without a time, or Unix time."""
    text = re.sub(r"^([0-9]{2})[ ,.]([0-9]{3})\b", r"\1\2", text)
    digits, _, fraction = text.replace(",", ".").replace("t", "").removesuffix("z").partition(".")
    if len(digits) == 5 and _EXCEL_EPOCH <= int(digits) <= _LAST_SERIAL:
        return _only(*divmod((int(digits) - _EXCEL_EPOCH) * DAY + round(float(f"0.{fraction}") * DAY), DAY))
    if len(digits) in (10, 13) and int(digits[:10]) in _UNIX_SECONDS:
        return _only(*divmod(int(digits[:10]), DAY), is_utc=True)
    if len(digits) not in (6, 8, 12, 14) or fraction.strip("0"):
        return None
    if len(digits) == 6:  # only Gregorian, as 250101 may be a date with a two-digit year
        return _only(_day(int(digits[:4]), int(digits[4:]), 1))
    hours, minutes, seconds = (int(digits[at : at + 2] or 0) for at in (8, 10, 12))
    if hours > 23 or max(minutes, seconds) > 59:
        return _only(NO_DAY)
    day = _dated(int(digits[:4]), int(digits[4:6]), int(digits[6:8]))
    return replace(day, seconds=hours * 3600 + minutes * 60 + seconds, is_utc=text.endswith("z"))


def _from_digits(parts: list[str]) -> Spelling | None:
    shape = "".join("y" if len(part) == 4 else "n" if len(part) <= 2 else "?" for part in parts)
    if shape not in ("ynn", "yn", "ny", "nny", "nnn"):
        return None
    first, second, last = int(parts[0]), int(parts[1]), int(parts[-1])
    if shape.startswith("y"):
        return _dated(first, second, last if shape == "ynn" else 1)
    if shape == "ny":
        return _dated(last, first, 1)
    if len(parts[2]) == 1:
        return None
    year = full_year(parts[2])
    year_first = _day(full_year(parts[0]), second, last) if len(parts[0]) == len(parts[2]) == 2 else NO_DAY
    return replace(
        _dated(year, second, first), month_first=_dated(year, first, second).day_first, year_first=year_first
    )


def _from_named_month(month: int, numbers: list[str], text: str) -> Spelling | None:
    if any(len(number) == 4 and calendar_of(int(number)) == SOLAR_HIJRI for number in numbers):
        return _only(NO_DAY)  # a mistyped year, since that calendar has other months
    match [len(number) for number in numbers]:
        case [4]:
            return _dated(int(numbers[0]), month, 1)
        case [2] if re.fullmatch(r"[a-z]+[-'][0-9]+", text) and full_year(numbers[0]) <= date.today().year:
            return _only(_day(full_year(numbers[0]), month, 1))  # Apr-15, as spreadsheets show a month
        case [4, 1 | 2]:
            return _dated(int(numbers[0]), month, int(numbers[1]))
        case [1 | 2, 2 | 4]:
            day = _dated(full_year(numbers[1]), month, int(numbers[0]))
            return replace(day, year_first=_day(full_year(numbers[0]), month, int(numbers[1])))
    return None


@lru_cache(maxsize=2**17)
def read_clock(text: str) -> int:
    """Seconds since midnight of `13:05`, `1:05:30 PM` or no text at all; -1 if there is no such time."""
    found = re.fullmatch(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?\s?(?:([ap])\.?m\.?)?", text.lower())
    if not found:
        return -1 if text else 0
    hours, minutes, seconds = int(found[1]), int(found[2]), int(found[3] or 0)
    if hours > (12 if found[4] else 24) or minutes > 59 or seconds > 60:
        return -1
    if found[4]:
        hours = hours % 12 + (12 if found[4] == "p" else 0)
    return min(hours * 3600 + minutes * 60 + seconds, DAY - 1)  # 24:00 closes the day that it is written with


def read_offset(zone: str) -> int | None:
    """Seconds ahead of UTC. None for no zone, and for names such as IST that mean several."""
    if found := re.search(r"([-+])([0-9]{2}):?([0-9]{2})?$", zone):
        return int(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    return 0 if zone.strip() in ("Z", "UTC", "GMT") else None


def read_stamp(text: str) -> Spelling | None:
    """The date in a text that may also hold a time."""
    found = re.match(STAMP, text)
    return read_date(found["before"] + found["after"] if found else text)
