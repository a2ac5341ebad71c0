"""A country's named holidays, from the `holidays` package."""

import re
import warnings
from collections.abc import Iterable
from datetime import date
from functools import cache

import holidays

from cashcast.errors import unknown

NO_COUNTRY = "none"
DAY_IN_LIEU = "Day off in lieu"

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


def named_holidays(code: str, years: Iterable[int]) -> list[tuple[date, str]]:
    """Public and bank holidays in date order. With no country, only the turn of the year, which most places mark."""
    if code == NO_COUNTRY:
        return [day for year in years for day in ((date(year, 1, 1), "1 January"), (date(year, 12, 25), "25 December"))]
    country, _, part = code.partition("-")
    known = holidays.country_holidays(country)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # some countries warn of years that their lunar tables do not cover
        calendar = holidays.country_holidays(
            country,
            subdiv=part or None,
            years=years,
            language="en_US" if "en_US" in known.supported_languages else None,
            categories=tuple(kind for kind in ("public", "bank") if kind in known.supported_categories),
        )
    found = {(day, _plain(name)) for day in calendar for name in calendar.get_list(day)}
    return sorted(found)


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
