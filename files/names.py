"""Ids and other names in a file, and how an export keeps a spreadsheet from running them."""

import re
import unicodedata

import numpy as np

from cashcast.arrays import Ints
from cashcast.errors import InputError
from cashcast.files.convention import Where
from cashcast.files.grid import PADDING, Cells, distinct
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
    """Numbers the names of one column through a whole file, in order of appearance."""

    def __init__(self, from_csv: bool) -> None:
        self.codes: dict[str, int] = {}
        self._from_csv = from_csv
        self._as_written: dict[object, int] = {}

    def read(self, cells: Cells, where: Where) -> Ints:
        """Each cell's code, or -1 where it is blank."""
        positions, found = distinct(cells.data)
        written = found.to_pylist()
        for position, cell in enumerate(written):
            if cell not in self._as_written:
                name = clean_name(as_text(cell), self._from_csv) if cell == cell else ""
                if len(name) > MAX_NAME_LENGTH or "\0" in name:
                    fault = "holds a NUL" if "\0" in name else f"is over the limit of {MAX_NAME_LENGTH} characters"
                    raise InputError(
                        f"At {where(int((positions == position).argmax()))}: the name {fault}. Correct it."
                    )
                self._as_written[cell] = self.codes.setdefault(name, len(self.codes)) if name.strip() else -1
        return np.array([self._as_written[cell] for cell in written], np.int64)[positions]
