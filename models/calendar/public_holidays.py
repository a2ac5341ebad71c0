"""A country's named holidays, from the `holidays` package."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache, lru_cache

import holidays
import holidays.constants

from cashcast.errors import unknown

Occasions = Sequence[tuple[date, str]]

NO_COUNTRY = "none"
DAY_IN_LIEU = "Day off in lieu"
CATEGORIES = tuple(
    value for name, value in vars(holidays.constants).items() if name.isupper() and isinstance(value, str)
)

_BANKS_CLOSE = ("public", "bank", "de_facto", "government")
_ALSO = dict.fromkeys(
    ("BR", "DK", "HK"), ("optional",)
)  # optional for other employers; elsewhere it means minor feasts
_RENAMED_WITHIN = 12  # days; a lunar holiday comes 11 earlier each year
_IN_LIEU = re.compile(r"observed|substitute|in lieu|bridge|alternative holiday", re.IGNORECASE)
_REMARK = re.compile(r"\s*\(estimated\)|\*$")


def country_code(text: str) -> str:
    """The code in its standard spelling, such as GB-ENG. Raises InputError if there is no such place."""
    country, _, part = text.strip().upper().replace("_", "-").partition("-")
    supported = _supported()
    if country not in supported:
        names = {name: code for name, code, *_ in holidays.registry.COUNTRIES.values()}
        meant = {name.upper(): code for name, code in names.items()}.get(country.replace(" ", ""))
        raise unknown("country code", text, [meant] if meant else sorted(names.values()))
    parts = {name.upper(): name for name in _subdivisions(country)}
    if part and part not in parts:
        raise unknown("country code", text, [country, *(f"{country}-{name}" for name in parts.values())])
    return f"{country}-{parts[part]}" if part else country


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
    return _under_latest_names(sorted(found))


def differs_by_subdivision(code: str, year: int) -> list[str]:
    """The codes of a country's subdivisions, if some have holidays of their own and `code` names none."""
    if code == NO_COUNTRY or "-" in code:
        return []
    days = {frozenset(day for day, _ in _listed(code, part, (year,), ("public",))) for part in _subdivisions(code)}
    return [f"{code}-{part}" for part in _subdivisions(code)] if len(days) > 1 else []


def supported_categories(code: str) -> tuple[str, ...]:
    return tuple(holidays.country_holidays(code.partition("-")[0]).supported_categories)


def ramadan_ends(years: Iterable[int]) -> list[date]:
    """The days of Eid al-Fitr by the Umm al-Qura calendar. Elsewhere it may come a day later."""
    return [day for day, name in _listed("SA", None, tuple(years), ("public",)) if "Fitr" in name]


@lru_cache(maxsize=1024)  # a country has up to 150 subdivisions, and a backtest asks again at each origin
def _listed(country: str, part: str | None, years: tuple[int, ...], kinds: tuple[str, ...]) -> Occasions:
    if not kinds:
        return ()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # some countries warn of years that their lunar tables do not cover
        language = "en_US" if "en_US" in holidays.country_holidays(country).supported_languages else None
        calendar = holidays.country_holidays(country, subdiv=part, years=years, language=language, categories=kinds)
    return tuple({(day, _plain(name)) for day in calendar for name in calendar.get_list(day)})


def _under_latest_names(days: list[tuple[date, str]]) -> list[tuple[date, str]]:
    """A name that begins a year after another ends, at that time of year, is taken for the same holiday."""
    first, last = {name: day for day, name in reversed(days)}, {name: day for day, name in days}
    latest: dict[str, str] = {}
    for old in sorted(last.keys() - {DAY_IN_LIEU}, key=lambda name: (last[name], name), reverse=True):
        gaps = [(abs((first[new] - last[old]).days - 365), new) for new in first if new != DAY_IN_LIEU]
        if (nearest := min(gaps))[0] <= _RENAMED_WITHIN:
            latest[old] = latest.get(nearest[1], nearest[1])
    return sorted({(day, latest.get(name, name)) for day, name in days})


def weekend(code: str) -> frozenset[int]:
    """The weekdays off work, with Monday as 0."""
    return frozenset((5, 6) if code == NO_COUNTRY else holidays.country_holidays(code.partition("-")[0]).weekend)


def _plain(name: str) -> str:
    return DAY_IN_LIEU if _IN_LIEU.search(name) else _REMARK.sub("", name)


def _supported() -> set[str]:
    return {code for _, *codes in holidays.registry.COUNTRIES.values() for code in codes}


@cache
def _subdivisions(country: str) -> tuple[str, ...]:
    return tuple(holidays.country_holidays(country).subdivisions)
