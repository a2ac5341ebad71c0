"""Ids and other names in a file, and how an export keeps a spreadsheet from running them."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cashcast.arrays import Ints
from cashcast.files.cells.convention import Where, refuse
from cashcast.files.cells.texts import PADDING, Cells, distinct
from cashcast.labels import as_text
from cashcast.limits import MAX_NAME_LENGTH

# An exported CSV puts an apostrophe before text that starts like this, and reading takes it off again.
FORMULA_START = r"'*[\t\r\n ]*[-=+@]"

_INVISIBLE = str.maketrans("\xa0\u2007\u202f", "   ", "\u200b\ufeff\xad")
_GUARDED = re.compile(rf"'(?={FORMULA_START})")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how other programs keep the zeros of 007


def clean_name(text: str, from_csv: bool) -> str:
    """Without padding, and with spaces and accented letters in their one usual form."""
    text = unicodedata.normalize("NFC", text.strip(PADDING)).translate(_INVISIBLE)
    if from_csv and (formula := _TEXT_FORMULA.fullmatch(text)):
        return formula[1]
    return text[1:] if from_csv and _GUARDED.match(text) else text


class NameReader:
    """Numbers the names of one column through a whole file, in order of appearance. Several files may share `codes`."""

    def __init__(self, from_csv: bool, codes: dict[str, int] | None = None) -> None:
        self.codes = {} if codes is None else codes
        self._from_csv = from_csv
        self._written = pa.nulls(0)  # every distinct cell so far
        self._written_codes = np.zeros(0, np.int64)

    def code(self, name: str) -> int:
        """Of a name that is clean already."""
        return self.codes.setdefault(name, len(self.codes))

    def read(self, cells: Cells, where: Where) -> Ints:
        """Each cell's code, or -1 where it is blank."""
        known = self._written if self._written.type == cells.data.type else cells.data[:0]
        positions: Ints = pc.index_in(cells.data, known).fill_null(-1).to_numpy().astype(np.int64)
        if len(rows := np.flatnonzero(positions < 0)):
            among_new, new = distinct(cells.data.take(rows))
            names = [clean_name(as_text(cell), self._from_csv) if cell == cell else "" for cell in new.to_pylist()]
            faulty = np.array([len(name) > MAX_NAME_LENGTH or "\0" in name for name in names])
            cause = f"the name is over the limit of {MAX_NAME_LENGTH} characters, or holds a NUL. Correct it"
            refuse(faulty[among_new], lambda at: where(int(rows[at])), cause)
            codes = [self.code(name) if name.strip() else -1 for name in names]
            positions[rows] = len(known) + among_new
            self._written, self._written_codes = (
                pa.concat_arrays([known, new]),
                np.append(self._written_codes[: len(known)], codes),
            )
        return self._written_codes[positions]
