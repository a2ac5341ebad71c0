"""The VAR, FORM, RESTRICT and INITIAL statements, read from text. Items are parted by commas or spaces."""

import re
from collections.abc import Collection, Iterable

from cashcast.errors import InputError

_ITEM = re.compile(r"(?:[^,(]|\([^)]*\)|\()+")  # up to a comma that is not in brackets
_WORD = re.compile(r"[^\s(]+(?:\s*\([^)]*\))?")
_DIFFERENCED = re.compile(r"(.+?)\s*\(([\d,\s]+)\)")
_ASSIGNMENT = re.compile(r"\s*([^=]+?)\s*=\s*([^\s,]+)[\s,]*")
_PERIOD = re.compile(r"\d{1,9}")


def column_names(texts: Iterable[str], columns: Collection[str]) -> list[str]:
    """The items of `x,y` or `x y`. A column's own name is never split, whatever it holds."""
    names: list[str] = []
    for text in texts:
        for item in [text] if text in columns else map(str.strip, _ITEM.findall(text)):
            words = _WORD.findall(item)
            splits = item not in columns and all(_variable(word, columns)[0] in columns for word in words)
            names += words if splits else [item]
    return names


def variables(texts: Iterable[str], default: str | None, columns: Collection[str]) -> list[tuple[str, list[int]]]:
    """Each variable of `x(1,12),y`, with its own differences or else the `default` ones."""
    shared = [] if default is None else _periods(default)
    named = [_variable(item, columns) for item in column_names(texts, columns)]
    return [(name, shared if periods is None else periods) for name, periods in named]


def assignments(statement: str, texts: Iterable[str], example: str) -> dict[str, float]:
    """The items of `F(2,3)=0 G(3,1)=0.5`. A whole number is returned as one."""
    values = {}
    for text in texts:
        try:
            if _ASSIGNMENT.sub("", text).strip():
                raise ValueError(text)
            for name, written in _ASSIGNMENT.findall(text):
                values[name] = int(written) if _PERIOD.fullmatch(written) else float(written)
        except ValueError:
            raise InputError(f"Cannot read {statement} {text!r}. Write it like {example!r}.") from None
    return values


def _variable(item: str, columns: Collection[str]) -> tuple[str, list[int] | None]:
    match = None if item in columns else _DIFFERENCED.fullmatch(item)
    return (match[1], _periods(match[2])) if match else (item, None)


def _periods(text: str) -> list[int]:
    """A period of 0 is no differencing."""
    written = text.replace(",", " ").split()
    if not all(map(_PERIOD.fullmatch, written)):
        raise InputError(f"Cannot read the differences {text!r}. Give whole periods, such as 1 or 1,12.")
    return [period for period in map(int, written) if period]
