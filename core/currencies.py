"""Which column or level holds currencies. Amounts in different ones are never added up."""

import re
from collections.abc import Iterable

_NAMES = re.compile(r"(?:currency|ccy|w(?:ä|ae?)hrung|devise|moneda|moeda|valuta|waluta|валюта)(?:code)?")


def names_a_currency(name: str) -> bool:
    return bool(_NAMES.fullmatch(re.sub(r"[\W_]+", "", name.casefold())))


def currency_level(levels: Iterable[str]) -> str | None:
    return next(filter(names_a_currency, levels), None)
