"""Some cells of one column, as Arrow holds them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.arrays import Bools, Ints

# Spreadsheets and fixed-width exports leave these around text, where nobody can see them.
PADDING = " \t\r\n\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Cells:
    """Part of a column. A workbook's cells are text, and `native` marks those that it held as numbers or dates."""

    data: pa.Array
    native: Bools | None = None

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        return cls(pa.array(texts, pa.string()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after another."""
        if len(parts) == 1:
            return parts[0]
        if len({part.data.type for part in parts}) == 1 and all(part.native is None for part in parts):
            return cls(pa.concat_arrays([part.data for part in parts]))
        native = [np.full(len(p.data), not p.is_text) if p.native is None else p.native for p in parts]
        return cls(pa.concat_arrays([part.text() for part in parts]), np.concatenate(native))

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.data.type))

    def text(self) -> pa.Array:
        return self.data.cast(pa.string()).fill_null("")

    def trimmed(self) -> pa.Array:
        return pc.utf8_trim(self.text(), PADDING)

    def blank(self) -> Bools:
        return truths(pc.equal(self.trimmed(), "") if self.is_text else self.data.is_null(nan_is_null=True))

    def at(self, row: int) -> str:
        return str(type(self)(self.data.slice(row, 1)).trimmed()[0].as_py())

    def take(self, rows: Ints) -> Self:
        return type(self)(self.data.take(rows), None if self.native is None else self.native[rows])


def truths(flags: pa.Array) -> Bools:
    return np.array(flags.fill_null(False).to_numpy(zero_copy_only=False), bool)


def distinct(values: pa.Array) -> tuple[Ints, pa.Array]:
    """The distinct values, and each cell's position among them."""
    coded = values.dictionary_encode(null_encoding="encode")
    return coded.indices.to_numpy(), coded.dictionary
