"""A column of names, each held once: series ids, or the values of a level."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Ints


@dataclass(frozen=True)
class Labels:
    """Row i is called `names[codes[i]]`. The names are distinct, and a code of -1 means that the row has none."""

    codes: Ints
    names: tuple[str, ...]

    @classmethod
    def of(cls, column: "pd.Series[Any]") -> Self:
        """From a column of any dtype. Null and blank cells have no name."""
        codes, distinct = pd.factorize(column)
        return cls.coded(codes, distinct.tolist())

    @classmethod
    def coded(cls, codes: Ints, values: Iterable[object]) -> Self:
        """From positions in `values`, which may repeat, be blank or not be text."""
        position: dict[str, int] = {}
        recoded = [position.setdefault(name, len(position)) if name.strip() else -1 for name in map(as_text, values)]
        if len(position) == len(recoded) and codes.dtype == np.int64:
            return cls(codes, tuple(position))
        return cls(np.array([*recoded, -1], np.int64)[codes], tuple(position))

    @classmethod
    def joined(cls, parts: Sequence[Self], joint: str) -> Self:
        """The names of several columns, side by side. A row that lacks one of them has no name."""
        whole, *rest = parts
        for part in rest:
            width = len(part.names)
            named = (whole.codes >= 0) & (part.codes >= 0)
            codes = np.full(len(named), -1)
            codes[named], pairs = pd.factorize((whole.codes * width + part.codes)[named])
            names = [whole.names[pair // width].rstrip() + joint + part.names[pair % width] for pair in pairs]
            whole = cls.coded(codes, names)
        return whole

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(self.codes[rows], self.names)

    def compact(self) -> Self:
        """Without the names that no row has."""
        used = np.zeros(len(self.names) + 1, bool)
        used[self.codes] = True
        if used[:-1].all():
            return self
        recoded = np.append(np.cumsum(used[:-1]) - 1, -1)
        return type(self)(recoded[self.codes], tuple(self.names[code] for code in np.flatnonzero(used[:-1])))

    def name(self, code: int) -> str | None:
        return None if code < 0 else self.names[code]


def as_text(value: object) -> str:
    """A cell as its user would write it: the number 7.0 is `7`."""
    if value is None:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float | Decimal) and float(value).is_integer():
        return str(int(value))
    return str(value)
