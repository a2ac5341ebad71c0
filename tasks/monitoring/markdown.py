"""Markdown in which users' text stays text."""

import html
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import floor, isfinite, log10

import pandas as pd

MOST_ROWS = 50  # An artifact is read at a glance, and the store has the rest.
_DIGITS = 3  # The largest amount in a table shows at least this many.

_MARKUP = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])")  # An underscore inside a word is only text.
_AUTOLINK = re.compile(r"(?=://)|(?<=www)(?=\.)|(?<=\S)(?=@)", re.IGNORECASE)
_WORD_JOINER = "\u2060"  # It is invisible, and nothing else stops GitHub's dialect from making a link.
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


@dataclass(frozen=True)
class Shown:
    """The column `name` of a frame, as a page shows it."""

    header: str
    name: str
    write: Callable[..., str] = str
    is_number: bool = False


def text(value: str) -> str:
    """`value`, safe inside a line or a table's cell."""
    escaped = _MARKUP.sub(r"\\\g<0>", html.escape(_BREAKS.sub(" ", value), quote=False))
    return _AUTOLINK.sub(_WORD_JOINER, escaped)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()) -> str:
    """The `numeric` columns are aligned right."""
    rule = ["--:" if header in numeric else ":--" for header in headers]
    lines = [headers, rule, *([text(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def listing(rows: pd.DataFrame, view: str, *columns: Shown) -> str:
    """The first rows, and a line on the rest. A column that is empty throughout is left out."""
    if rows.empty:
        return "None."
    shown = [column for column in columns if rows[column.name].notna().any()]
    cells = (
        ["" if pd.isna(row[column.name]) else column.write(row[column.name]) for column in shown]
        for row in rows.head(MOST_ROWS).to_dict("records")
    )
    numbers = [column.header for column in shown if column.is_number]
    return paragraphs(table([column.header for column in shown], cells, numbers), rest(len(rows) - MOST_ROWS, view))


def amounts_like(values: Iterable[float]) -> Callable[[float], str]:
    """A function that writes amounts to the places that suit the largest of `values`, so that a trace of cash is 0."""
    largest = max((abs(value) for value in values if isfinite(value)), default=0) or 1
    places = max(_DIGITS - 1 - floor(log10(largest)), 0)
    return lambda value: f"{value:z,.{places}f}" if isfinite(value) else "–"


def shares(form: str) -> Callable[[float], str]:
    return lambda value: format(value, form) if isfinite(value) else "–"


def rest(hidden: int, place: str) -> str:
    """The line under a list that was cut short."""
    return f"{hidden:,} more are in `{place}`." if hidden > 0 else ""


def paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))
