"""Numbers and dates for people. The units are unknown, so an amount has no currency sign."""

import re
from datetime import date
from math import floor, isnan, log10

from cashcast.frequency import Frequency

_MISSING = "–"
_DIGITS = 3  # significant, where a whole number would show fewer
_MOST_IN_FULL = 1e12  # beyond these two, a number has more digits than a table's column holds
_LEAST_IN_FULL = 1e-4
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SUFFIXES = {1e12: "T", 1e9: "B", 1e6: "M"}


def amount(value: float) -> str:
    """`1,234,568`, `12.3`, `0.00123`."""
    if isnan(value):
        return _MISSING
    if value and not _LEAST_IN_FULL <= abs(value) < _MOST_IN_FULL:
        return _minus(f"{value:.{_DIGITS}g}")
    places = max(_DIGITS - 1 - floor(log10(abs(value) or 1)), 0)
    text = f"{value + 0.0:,.{places}f}"
    return _minus(text.rstrip("0").rstrip(".") if places else text)


def cash(value: float, currency: object) -> str:
    """`1,200 EUR`, or only the amount where the currency is null."""
    return f"{amount(value)} {currency}" if isinstance(currency, str) and currency else amount(value)


def rounded(value: float) -> str:
    """For a headline: `1.20M`, `123,000`."""
    value = float(f"{value:.{_DIGITS}g}")
    for size, suffix in _SUFFIXES.items():
        if size <= abs(value) < 1000 * size:
            return _minus(f"{value / size:#.{_DIGITS}g}".rstrip(".")) + suffix
    return amount(value)


def percent(share: float, signed: bool = False) -> str:
    """`42%`, `4.2%`."""
    if isnan(share):
        return _MISSING
    places = int(abs(share) < 0.0995)
    return _minus(f"{share:{'+' if signed else ''}z,.{places}%}")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def weekday(when: date) -> str:
    return f"{when:%a} {when.day} {when:%b}"


def period(when: date, frequency: Frequency) -> str:
    return f"{when:%b %Y}" if frequency.unit == "M" else day(when)


def reason(text: str) -> str:
    """A node's stored `reason` as a sentence, with its dates written as the page's others are."""
    text = _ISO_DATE.sub(_as_day, text)
    return text[:1].upper() + text[1:]


def _as_day(found: re.Match[str]) -> str:
    try:
        return day(date.fromisoformat(found[0]))
    except ValueError:  # A reason may quote a user's cell that only looks like a date.
        return found[0]


def full_stop(text: str) -> str:
    """A stored reason as a sentence that others can follow."""
    return reason(text).removesuffix(".") + "."


def _minus(text: str) -> str:
    return "−" + text[1:] if text.startswith("-") else text
