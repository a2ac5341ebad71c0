"""Zips and compressed files: what is in them, and the limit on how far they may unpack."""

import io
import struct
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cashcast.errors import InputError
from cashcast.limits import ALWAYS_UNPACKED, MAX_UNPACKED_RATIO

ZIP_MAGIC = b"PK\3\4"

_ENCRYPTED, _NAME_IS_UTF8 = 0x1, 0x800  # bits of a member's flags
_UNICODE_PATH = 0x7075  # the extra field in which WinZip, WinRAR and Info-ZIP repeat a name in UTF-8
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)


class Allowance:
    """The bytes that a packed file, with any that are packed within it, may still unpack to."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        self._limit = self._left = max(ALWAYS_UNPACKED, MAX_UNPACKED_RATIO * path.stat().st_size)

    def spend(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise InputError(
                f"{self._name} unpacks to over {self._limit / 1e6:,.0f} MB, and the limit is {MAX_UNPACKED_RATIO} "
                "times a file's own size. If it really is a table, unpack it yourself and give what it holds."
            )


class Limited(io.RawIOBase):
    """The bytes of a compressed file, which does not say beforehand how many there are."""

    def __init__(self, stream: IO[bytes] | io.BufferedIOBase, path: Path) -> None:
        self._stream, self._allowance = stream, Allowance(path)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._allowance.spend(len(data))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._stream.close()
        super().close()


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Raises InputError unless every member can be unpacked, within the limit."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        Allowance(path).spend(sum(member.file_size for member in members))
        if any(member.flag_bits & _ENCRYPTED for member in members):
            raise InputError(f"{path.name} is protected by a password. Unpack it, and give the folder.")
        if any(member.compress_type not in _METHODS for member in members):
            cause = "is packed by a method that cannot be read here, such as Deflate64"
            raise InputError(f"{path.name} {cause}. Unpack it, and give the folder.")
        yield archive


def packed_files(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The files by their names, as their maker saw them."""
    named = [(_name(member), member) for member in archive.infolist()]
    files = [(name, member) for name, member in named if not name.endswith("/") and not name.startswith("__MACOSX")]
    for name, count in Counter(name for name, _ in files).items():
        if count > 1:
            raise InputError(
                f"{Path(str(archive.filename)).name} holds {count} files called {name!r}. "
                "Unpack it, keeping each under a name of its own or only the right one, and give the folder."
            )
    return dict(files)


def is_zipped_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def _name(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write names in UTF-8 without saying so, and some Windows programs write backslashes."""
    name = member.filename
    if not member.flag_bits & _NAME_IS_UTF8:
        with suppress(UnicodeError):
            name = (_unicode_path(member.extra) or name.encode("cp437")).decode()
    return name.replace("\\", "/")


def _unicode_path(extra: bytes) -> bytes:
    """Each field is its kind, its length and its data. This one's starts with a version and a checksum."""
    while len(extra) >= 4:
        kind, length = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH:
            return extra[9 : 4 + length]
        extra = extra[4 + length :]
    return b""
