"""Kinds of text that several settings take, each with its check."""

from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field

from cashcast.errors import unknown
from cashcast.settings.passwords import has_password


def _without_password(address: str) -> str:
    if has_password(address):
        raise ValueError("a password here would be stored and shown. Give the URL as env:VARIABLE or secret:BLOCK")
    return address


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(str(unknown("time zone", name, sorted(available_timezones()))).rstrip(".")) from None
    return name


Address = Annotated[str, Field(min_length=1), AfterValidator(_without_password)]
Zone = Annotated[str, AfterValidator(_known_zone)]
