"""Numbers as people write them: `1.234,50`, `1 234`, `1,23,400`, `£1,200`, `(50)`."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.arrays import Bools, Floats
from cashcast.files.cells.convention import Convention, Where
from cashcast.files.cells.texts import PADDING, Cells, distinct, truths
from cashcast.rows import UNKNOWN_MARKS

POINT, COMMA = "a decimal point", "a decimal comma"

_SYMBOLS = "$£€¥₹₽₩₺₪₫₦₱₴฿₸₵৳"
_CODES = (
    "AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|JPY|KES|KRW|KZT|MAD|MXN|MYR|NGN|"
    "NOK|NZD|PEN|PHP|PKR|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR|Rs|Rp|kr|zł|Kč|Ft|lei|руб|円|元|원"
)
_CURRENCY = rf"(?:(?:US|AU|CA|HK|NZ|[ACRS])?[{_SYMBOLS}]|(?:{_CODES})\.?)"
_DECORATED = re.compile(
    rf"(?P<before>[-+( ]*)(?:{_CURRENCY}(?P<between>[-+( ]*))?"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][-+]?[0-9]+)?)(?:[.,]-|\.)?"
    rf"(?P<after>[-) ]*)(?:{_CURRENCY}(?P<last>[-) ]*))?"
)
_PROBE = 100  # cells cast first: a failing cast pays for every bad cell, and a few show that it will fail
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_LOOKALIKES = str.maketrans("−–‐‑’`٫٬٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹", "----''.," + "0123456789" * 2)


def _grammar(decimal: str, thousands: str) -> str:
    """Groups are of three digits, or of two before the last as in India."""
    grouped = [
        rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+|[1-9][0-9]?(?:[{mark}][0-9]{{2}})+[{mark}][0-9]{{3}}"
        for mark in (thousands, " '")
    ]
    fraction = rf"[{decimal}][0-9]+"
    return rf"^-?(?:(?:{'|'.join(grouped)})(?:{fraction})?|(?:[0-9]+(?:{fraction})?|{fraction})(?:[eE][-+]?[0-9]+)?)$"


_GRAMMARS = {POINT: _grammar(".", ","), COMMA: _grammar(",", ".")}
_PATTERNS = {way: re.compile(grammar) for way, grammar in _GRAMMARS.items()}


def ways_to_read(text: str) -> list[str]:
    """The decimal marks with which `text` is a number."""
    bare = _bare(text)
    return [way for way, pattern in _PATTERNS.items() if pattern.match(bare)]


def _bare(text: str) -> str:
    """Without currency, and with any sign as a leading minus. Empty if it is no number."""
    found = _DECORATED.fullmatch(unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip())
    if not found:
        return ""
    signs = "".join(filter(None, found.group("before", "between", "after", "last"))).replace(" ", "")
    return _SIGNS[signs] + found["digits"] if signs in _SIGNS else ""


class NumberReader:
    """Reads a file's numbers with one decimal mark. `hints`, the file's other numbers, decide where these cannot."""

    def __init__(self, decimal: str | None, hints: Iterable[str] = ()) -> None:
        if decimal:
            self._mark = Convention((POINT, COMMA), POINT if decimal == "." else COMMA, f"--decimal {decimal!r}")
        else:
            proven = {ways[0] for ways in map(ways_to_read, hints) if len(ways) == 1}
            self._mark = Convention((POINT, COMMA), COMMA if proven == {COMMA} else POINT)
        self._ambiguous: tuple[str, float] | None = None

    def read(self, cells: Cells, where: Where) -> Floats:
        """NaN where a cell is marked as unknown, and inf where it is not a number."""
        kind = cells.data.type
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            return _floats(cells.data)
        if pa.types.is_decimal(kind):
            return _floats(cells.data.cast(pa.string()))  # rounds as text does, which a direct cast may not
        if cells.native is None:
            return self._written(cells.text(), where)
        text = cells.text()
        stored = cells.native & ~truths(pc.match_substring_regex(text, "[0-9][-:]|^[TFtf]|^$"))
        values = self._written(pc.if_else(stored, "", text), where)
        values[stored] = _floats(text.filter(stored))
        return values

    def read_shares(self, cells: Cells, where: Where) -> Floats:
        """As `read`, but `95%` is 0.95."""
        if not cells.is_text:
            return self.read(cells, where)
        in_percent = truths(pc.match_substring(cells.data, "%"))
        bare = Cells(pc.replace_substring(cells.data, "%", ""), cells.native)
        return self.read(bare, where) / np.where(in_percent, 100, 1)

    @property
    def is_assumed(self) -> bool:
        """Whether some cell reads differently with the other decimal mark, and nothing says which is meant."""
        return self._mark.proof is None and self._ambiguous is not None

    def describe(self) -> str:
        if self._mark.proof is None and self._ambiguous:
            other = "," if self._mark.choice == POINT else "."
            text, value = self._ambiguous
            return f"{self._mark.choice} assumed, so {text} is {value:.15g}; if not, pass --decimal {other!r}"
        return self._mark.choice if self._mark.proof else "plain"

    def _written(self, text: pa.Array, where: Where) -> Floats:
        if (plain := self._plain(text)) is not None:
            return plain
        codes, spellings = distinct(text)
        spellings = pc.utf8_trim(spellings, PADDING)
        unknown = truths(pc.is_in(pc.utf8_lower(spellings), pa.array(UNKNOWN_MARKS)))
        bare = pc.replace_substring_regex(pc.utf8_trim(spellings, PADDING + _SYMBOLS), "[\xa0\u202f]", " ")
        point, comma = _fits(bare)
        if (odd := ~(point | comma | unknown)).any():
            undecorated = [_bare(each) for each in spellings.filter(odd).to_pylist()]
            bare = pc.replace_with_mask(bare, odd, pa.array(undecorated, pa.string()))
            point, comma = _fits(bare)
        fits, other = (point, comma) if self._mark.choice == POINT else (comma, point)
        self._mark.weigh((fits & ~other)[codes], (other & ~fits)[codes], where)
        digits = bare.filter(fits)
        for mark in " '," if self._mark.choice == POINT else " '.":
            digits = pc.replace_substring(digits, mark, "")
        values = np.where(unknown, np.nan, np.inf)
        values[fits] = _floats(pc.replace_substring(digits, ",", "."))
        if self._mark.proof is None and (either := fits & truths(pc.match_substring_regex(bare, "[.,]"))).any():
            self._ambiguous = spellings[int(either.argmax())].as_py(), values[either.argmax()]
        return values[codes]

    def _plain(self, text: pa.Array) -> Floats | None:
        """The quick way, for cells that a machine wrote and that leave nothing to decide."""
        if not (self._mark.choice == POINT and self._mark.proof) and pc.any(pc.match_substring(text, ".")).as_py():
            return None
        text = pc.if_else(pc.equal(text, ""), None, text)
        try:
            _floats(text[:_PROBE])
            return _floats(text)
        except pa.ArrowInvalid:
            return None


def _fits(bare: pa.Array) -> tuple[Bools, Bools]:
    point, comma = (truths(pc.match_substring_regex(bare, _GRAMMARS[way])) for way in (POINT, COMMA))
    return point, comma


def _floats(values: pa.Array) -> Floats:
    return np.array(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
