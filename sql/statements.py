"""The user's query, which must be one statement. It is run as a subquery, where nothing but a SELECT can stand."""

import re
from itertools import accumulate

from cashcast.errors import InputError

_TERMINATOR = re.compile(r";(?:\s|;|--[^\n']*|/\*[^*']*\*/)*\Z")
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|--[^\r\n]*|/\*.*?\*/""", re.DOTALL)
# With any of these, databases disagree about where quoted text or a comment ends.
_DISPUTED = re.compile(r"""[\\$`]|//|\bn?q'|\[[^]]*(?:['"]|--|/\*|]])|/\*(?:(?!\*/).)*/\*""", re.DOTALL | re.IGNORECASE)


def without_terminator(query: str) -> str:
    return _TERMINATOR.sub("", query)


def check_single(query: str) -> None:
    """For a database that would run several. SQL Server needs no semicolon between them, only a bracket too many."""
    bare = _QUOTED.sub(" ", query)
    readings = (bare, query) if _DISPUTED.search(query) else (bare,)
    if any(";" in text or _closes_too_many(text) for text in readings):
        raise InputError(
            "The source cannot be read: its query seems to hold several statements. Give one SELECT, with no "
            "semicolon or unmatched bracket in it, or make it a view and give --source-table."
        )


def _closes_too_many(text: str) -> bool:
    return min(accumulate((letter == "(") - (letter == ")") for letter in text), default=0) < 0
