"""A text file's compression and encoding, decided from all of its bytes."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from cashcast.errors import InputError
from cashcast.files.formats.archives import ZIP_MAGIC, Limited, open_zip, packed_files
from cashcast.files.formats.codepages import guess_code_page

_CHUNK = 2**22  # bytes read at once: enough to hide the cost of a call, and little memory
_BUFFER = 2**16  # bytes unpacked at once
_MOSTLY_ZERO = 0.7  # in UTF-16 the high byte of a digit or separator is zero, and those are most of a table
_MOST_WORDS = 2000  # of those with letters beyond ASCII: ample to tell a code page
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSED = ((rb"\x1f\x8b", gzip.GzipFile), (rb"BZh\d1A", bz2.BZ2File), (rb"\xfd7zXZ\0", lzma.LZMAFile))
_SEPARATORS = b'\r\n,;\t"'  # none is ever the second byte of a character


def open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        magic = file.read(6)
    for start, opener in _COMPRESSED:
        if re.match(start, magic):
            return io.BufferedReader(Limited(opener(path), path), _BUFFER)
    if not magic.startswith(ZIP_MAGIC):
        return path.open("rb")
    with open_zip(path) as archive:
        members = list(packed_files(archive).values())
        if len(members) != 1:
            raise InputError(f"{path.name} is an archive of {len(members)} files. Unpack it and give one of them.")
        return archive.open(members[0])


def detect_encoding(path: Path) -> tuple[str, str | None]:
    """The encoding, and where it had to be guessed a word as it then reads."""
    with open_bytes(path) as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, None
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > max(len(high_bytes), start.count(0)) * _MOSTLY_ZERO:
            return encoding, None
    if re.search(rb"[\x01-\x08]", start) and b"\0" in start:
        raise InputError(f"{path.name} is not text, a workbook, Parquet or sas7bdat. Save it as CSV.")
    if undecodable_line(path, "utf-8") is None:
        return "utf-8", None
    words = _foreign_words(path)
    valid = sum(word.decode(errors="ignore").encode() == word for word in words)
    if valid * 2 >= len(words) or start.startswith(codecs.BOM_UTF8):
        raise not_in_encoding(path, "utf-8")
    return guess_code_page(words)


def undecodable_line(path: Path, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for chunk in _chunks(path):
            line += decoder.decode(chunk).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        return line + (error.object[: error.start].count(b"\n") if isinstance(error, UnicodeDecodeError) else 0)
    return None


def not_in_encoding(path: Path, encoding: str) -> InputError:
    return InputError(
        f"At line {undecodable_line(path, encoding)}: the text is not valid in the encoding {encoding}. "
        "Retype that line, or name the file's encoding with --encoding, such as cp1252."
    )


def _chunks(path: Path) -> Iterator[bytes]:
    with open_bytes(path) as file:
        while chunk := file.read(_CHUNK):
            yield chunk + file.readline(_CHUNK)


def _foreign_words(path: Path) -> list[bytes]:
    """The cells that hold more than ASCII, and that differ by more than their digits."""
    words: dict[bytes, bytes] = {}
    as_line_ends = bytes.maketrans(_SEPARATORS, b"\n" * len(_SEPARATORS))
    for chunk in _chunks(path):
        if not chunk.isascii():
            cells = dict.fromkeys(chunk.translate(as_line_ends).split(b"\n"))
            words |= {cell.translate(None, b"0123456789"): cell for cell in cells if not cell.isascii()}
        if len(words) >= _MOST_WORDS:
            break
    return list(words.values())
