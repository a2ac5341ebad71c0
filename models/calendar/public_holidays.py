"""A place's named holidays and its working days, from the `holidays` package."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache

import holidays
import holidays.constants
import numpy as np

from cashcast.arrays import Bools, Ints
from cashcast.errors import InputError
from cashcast.frequency import day_date, day_number, weekdays

Occasions = Sequence[tuple[date, str]]

NO_COUNTRY = "none"
DAY_IN_LIEU = "Day off in lieu"
CATEGORIES = tuple(
    value for name, value in vars(holidays.constants).items() if name.isupper() and isinstance(value, str)
)

_BANKS_CLOSE = ("public", "bank", "de_facto", "government")
# In these countries "optional" days are optional only for other employers. Elsewhere they are minor feasts.
_ALSO = dict.fromkeys(("BR", "DK", "HK"), ("optional",))
_RENAMED_WITHIN = 12  # days; a lunar holiday comes 11 earlier each year
_LONGEST_FEAST = 30  # days; two of one name that are further apart are two occasions
_IN_LIEU = re.compile(r"observed|substitute|in lieu|bridge|alternative holiday", re.IGNORECASE)
_REMARK = re.compile(r"\s*\(estimated\)|\*$")
_HALF_DAY = re.compile(r"\((from \d|afternoon)", re.IGNORECASE)
_US_OFFICES_ONLY = re.compile(r"Christmas Eve|Day After Christmas|Mourning", re.IGNORECASE)
_FRIDAY, _SATURDAY = 4, 5
_MOST_GUESSES = 3  # more than this are a list to choose from
# People use these names, and the package does not. They serve only to suggest a code.
_EVERYDAY_NAMES = {
    "america": "US",
    "britain": "GB",
    "great britain": "GB",
    "england": "GB-ENG",
    "northern ireland": "GB-NIR",
    "scotland": "GB-SCT",
    "wales": "GB-WLS",
    "holland": "NL",
    "uae": "AE",
}


@dataclass(frozen=True)
class WorkingDays:
    """Each array has an entry for each of the `days` that were asked for.

    weekend  whether the day is in the weekend that the place had at that date
    worked   whether it is a weekend day that is worked, in exchange for another day off
    holiday  whether banks are shut all day for a holiday
    """

    days: Ints
    weekend: Bools
    worked: Bools
    holiday: Bools

    @property
    def in_working_week(self) -> Bools:
        """Whether the day is worked unless it is a holiday."""
        return ~self.weekend | self.worked

    @property
    def open(self) -> Bools:
        return self.in_working_week & ~self.holiday

    @property
    def bridge(self) -> Bools:
        """Whether the day is open, and lies alone between two days off. Ours must be consecutive."""
        return self.open & ~np.roll(self.open, 1) & ~np.roll(self.open, -1)

    def on_or_before(self, days: Ints, steps: int = 0) -> Ints:
        """The latest open day up to each of `days`, or the one so many `steps` before it. Ours must be in order."""
        return self._open_days.take(np.searchsorted(self._open_days, days, "right") - 1 - steps, mode="clip")

    def on_or_after(self, days: Ints, steps: int = 0) -> Ints:
        return self._open_days.take(np.searchsorted(self._open_days, days) + steps, mode="clip")

    @cached_property
    def _open_days(self) -> Ints:
        return self.days[self.open]


def working_days(code: str, days: Ints, categories: Sequence[str] = ()) -> WorkingDays:
    """When banks are open in a place, for any day numbers. With no country, that is every Monday to Friday."""
    if code == NO_COUNTRY or not len(days):
        return WorkingDays(days, weekdays(days) >= _SATURDAY, np.zeros(len(days), bool), np.zeros(len(days), bool))
    years = range(day_date(days.min()).year, day_date(days.max()).year + 1)
    weekend, worked, holiday = _days_off(code, years, tuple(categories))
    return WorkingDays(days, np.isin(days, weekend), np.isin(days, worked), np.isin(days, holiday))


def country_code(text: str, setting: str = "country") -> str:
    """The code in its standard spelling, such as GB-ENG. Raises InputError if there is no such place."""
    country, _, part = text.strip().upper().replace("_", "-").partition("-")
    if country not in _supported():
        raise _no_such_place(text, setting, _codes_like(text))
    parts = {name.upper(): name for name in _subdivisions(country)}
    if part and part not in parts:
        named = holidays.country_holidays(country).subdivisions_aliases
        meant = [code for name, code in named.items() if name.upper() == part]
        raise _no_such_place(text, setting, [f"{country}-{code}" for code in meant or parts.values()] or [country])
    return f"{country}-{parts[part]}" if part else country


def _codes_like(text: str) -> list[str]:
    """The codes of the countries whose names are nearest to the text."""
    codes = {name.replace("_", " "): code for name, (_, code, *_) in holidays.registry.COUNTRIES.items()}
    codes |= _EVERYDAY_NAMES
    name = text.strip().casefold()
    nearest = [name] if name in codes else get_close_matches(name, codes, cutoff=0.7)
    return list(dict.fromkeys(codes[each] for each in nearest))


def _no_such_place(text: str, setting: str, likely: Sequence[str]) -> InputError:
    if len(likely) > _MOST_GUESSES:
        remedy = f"Choose from: {', '.join(likely)}."
    elif likely:
        remedy = f"Did you mean {' or '.join(map(repr, likely))}?"
    else:
        remedy = "Give the two letters of ISO 3166, such as GB, or add a subdivision, as in GB-ENG."
    return InputError(f"Unknown country code {text!r} in the setting {setting}. {remedy}")


def is_subdivision(country: str, name: str) -> bool:
    return name.upper() in {part.upper() for part in _subdivisions(country)}


def named_holidays(code: str, years: Iterable[int], categories: Sequence[str] = ()) -> list[tuple[date, str]]:
    """The days on which banks close, or else those of the package's `categories`, in date order.

    A country alone gets the days that most of its subdivisions keep. With no country there is only the turn of the
    year, which most places mark. A holiday that was renamed has its latest name throughout.
    """
    if code == NO_COUNTRY:
        return [day for year in years for day in ((date(year, 1, 1), "1 January"), (date(year, 12, 25), "25 December"))]
    country, _, part = code.partition("-")
    supported = supported_categories(country)
    kinds = tuple(kind for kind in categories or (*_BANKS_CLOSE, *_ALSO.get(country, ())) if kind in supported)
    span = tuple(years)
    found = set(_listed(country, part or None, span, kinds))
    if not part:
        parts, national = _subdivisions(country), {day for day, _ in found}
        kept = Counter(
            each for name in parts for each in _listed(country, name, span, kinds) if each[0] not in national
        )
        found |= {each for each, count in kept.items() if 2 * count > len(parts)}
    if "half_day" not in kinds:
        found = {(day, name) for day, name in found if _shuts_banks(country, day, name)}
    return _under_latest_names(sorted(found))


def days_by_name(occasions: Occasions) -> dict[str, Ints]:
    """Each name's day numbers, in order."""
    names = sorted({name for _, name in occasions})
    return {name: np.unique([day_number(day) for day, each in occasions if each == name]) for name in names}


def first_days(days: Ints) -> Ints:
    """Of one holiday's day numbers, in order, those on which it begins. It may last for several."""
    return days[np.diff(days, prepend=days[:1] - 365) > _LONGEST_FEAST]


def differs_by_subdivision(code: str, year: int) -> list[str]:
    """The codes of a country's subdivisions, if some have holidays of their own and `code` names none."""
    if code == NO_COUNTRY or "-" in code:
        return []
    days = {frozenset(day for day, _ in _listed(code, part, (year,), ("public",))) for part in _subdivisions(code)}
    return [f"{code}-{part}" for part in _subdivisions(code)] if len(days) > 1 else []


def supported_categories(code: str) -> tuple[str, ...]:
    return tuple(holidays.country_holidays(code.partition("-")[0]).supported_categories)


def ramadan_ends(years: Iterable[int]) -> Ints:
    """The first days of Eid al-Fitr by the Umm al-Qura calendar. Elsewhere it may come a day later."""
    days = [day_number(day) for day, name in _listed("SA", None, tuple(years), ("public",)) if "Fitr" in name]
    return first_days(np.unique(np.array(days, dtype=np.int64)))


@lru_cache(maxsize=1024)  # a country has up to 150 subdivisions, and a backtest asks again at each origin
def _listed(country: str, part: str | None, years: tuple[int, ...], kinds: tuple[str, ...]) -> Occasions:
    if not kinds:
        return ()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # some countries warn of years that their lunar tables do not cover
        language = "en_US" if "en_US" in holidays.country_holidays(country).supported_languages else None
        calendar = holidays.country_holidays(country, subdiv=part, years=years, language=language, categories=kinds)
    return tuple({(day, _plain(name)) for day in calendar for name in calendar.get_list(day)})


@lru_cache(maxsize=256)
def _days_off(code: str, years: range, categories: tuple[str, ...]) -> tuple[list[int], list[int], list[int]]:
    """The day numbers of the weekends, of the weekend days that are worked, and of the holidays that shut banks."""
    country, _, part = code.partition("-")
    with warnings.catch_warnings(action="ignore"):
        # The package lists a worked day under the year of the day off that it pays for, which may be the next one.
        around = range(years.start - 1, years.stop + 1)
        calendar = holidays.country_holidays(country, subdiv=part or None, years=around)
    days = range(day_number(date(years.start, 1, 1)), day_number(date(years.stop, 1, 1)))
    weekend = [day for day in days if calendar.is_weekend(day_date(day))]
    worked = [day_number(day) for day in list(calendar.weekend_workdays) if calendar.is_weekend(day)]
    return weekend, worked, [day_number(day) for day, _ in named_holidays(code, years, categories)]


def _shuts_banks(country: str, day: date, name: str) -> bool:
    """A half day does not. American banks follow the Federal Reserve, which is open on a Friday that is given in lieu
    of a Saturday, and on the days for which a president or a state closes its own offices.
    """
    if country in ("US", "USA"):
        return not (_US_OFFICES_ONLY.search(name) or (name == DAY_IN_LIEU and day.weekday() == _FRIDAY))
    return not _HALF_DAY.search(name)


def _under_latest_names(days: list[tuple[date, str]]) -> list[tuple[date, str]]:
    """A name that begins a year after another ends, at that time of year, is taken for the same holiday."""
    first, last = {name: day for day, name in reversed(days)}, {name: day for day, name in days}
    latest: dict[str, str] = {}
    for old in sorted(last.keys() - {DAY_IN_LIEU}, key=lambda name: (last[name], name), reverse=True):
        gaps = [(abs((first[new] - last[old]).days - 365), new) for new in first if new != DAY_IN_LIEU]
        if (nearest := min(gaps))[0] <= _RENAMED_WITHIN:
            latest[old] = latest.get(nearest[1], nearest[1])
    return sorted({(day, latest.get(name, name)) for day, name in days})


def _plain(name: str) -> str:
    return DAY_IN_LIEU if _IN_LIEU.search(name) else _REMARK.sub("", name)


def _supported() -> set[str]:
    return {code for _, *codes in holidays.registry.COUNTRIES.values() for code in codes}


@cache
def _subdivisions(country: str) -> tuple[str, ...]:
    return tuple(holidays.country_holidays(country).subdivisions)
