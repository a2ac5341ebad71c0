"""Markdown in which users' text stays text."""

import html
import re
from collections.abc import Iterable, Sequence

MOST_ROWS = 50  # an artifact is read at a glance; the store has the rest

_MARKUP = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])")  # an underscore inside a word is only text
_AUTOLINK = re.compile(r"(?=://)|(?<=www)(?=\.)|(?<=\S)(?=@)", re.IGNORECASE)
_WORD_JOINER = "\u2060"  # invisible, and the only thing that stops GitHub's dialect from making a link
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def text(value: str) -> str:
    """`value`, safe inside a line or a table's cell."""
    escaped = _MARKUP.sub(r"\\\g<0>", html.escape(_BREAKS.sub(" ", value), quote=False))
    return _AUTOLINK.sub(_WORD_JOINER, escaped)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()) -> str:
    """The `numeric` columns are aligned right."""
    rule = ["--:" if header in numeric else ":--" for header in headers]
    lines = [headers, rule, *([text(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))
