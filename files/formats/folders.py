"""The files that some paths stand for: themselves, a folder's, or those packed in a zip."""

import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from cashcast.errors import InputError
from cashcast.files.formats.damage import explaining_damage
from cashcast.files.formats.encoding import is_zipped_workbook, packed_files

_PACKED = {".gz", ".bz2", ".xz", ".zip"}
_BINARY = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".sas7bdat"}
_TABLES = _PACKED | _BINARY | {".csv", ".tsv"}
_PERHAPS_TABLES = {".txt", ".dat", ".tab", ".psv", ""}


@dataclass(frozen=True)
class File:
    """`label` is what messages call it. It `may_be_notes` if it was found in a folder and is named like any text."""

    path: Path
    label: str
    may_be_notes: bool = False

    @property
    def stem(self) -> str:
        """`a.b` for `a.b.csv.gz`."""
        name = PurePath(self.path.name)
        while name.suffix and name.suffix.lower() in _TABLES | _PERHAPS_TABLES:
            name = name.with_suffix("")
        return name.name


@dataclass
class Listing:
    """`is_collection` even if a folder holds one file. `skipped` are the labels of files that are not tables."""

    is_collection: bool
    files: list[File] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


@contextmanager
def list_files(paths: Sequence[Path], apart: Path | None = None) -> Iterator[Listing]:
    """Takes paths, and gives each file once, but for the one set `apart`. Unpacked files last until the block ends."""
    listing = Listing(len(paths) > 1)
    seen = {apart.resolve()} if apart and apart not in paths else set()

    def add(file: File) -> None:
        if file.path.resolve() in seen:
            return
        seen.add(file.path.resolve())
        if file.path.is_dir():
            add_all(file, {str(each.relative_to(file.path)): each for each in file.path.rglob("*") if each.is_file()})
        elif members := _unpacked(file.path, Path(scratch, str(len(seen)))):
            add_all(file, members)
        else:
            listing.files.append(file)

    def add_all(holder: File, members: dict[str, Path]) -> None:
        listing.is_collection |= holder.path.is_dir() or len(members) > 1
        for name, path in sorted(members.items()):
            label, suffix = str(PurePath(holder.label, name.lstrip("/"))), path.suffix.lower()
            if _is_hidden(name):
                continue
            if suffix in _TABLES | _PERHAPS_TABLES or suffix[1:].isdecimal():
                add(File(path, label, may_be_notes=suffix not in _TABLES))
            else:
                listing.skipped.append(label)

    with TemporaryDirectory(prefix="cashcast-") as scratch:
        for path in paths:
            add(File(path, str(path)))
        if not listing.files:
            raise InputError(f"{', '.join(map(str, paths))} holds no CSV, Excel, Parquet or SAS file. Check the path.")
        yield listing


def _is_hidden(name: str) -> bool:
    """Such files are kept by the system or by an open spreadsheet, and the user does not see them."""
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in PurePath(name).parts)


def _unpacked(path: Path, folder: Path) -> dict[str, Path]:
    """A zip's files by their names in it. None for another format, or for one text file, which is read as packed."""
    if not path.is_file():
        return {}
    with explaining_damage(path), path.open("rb") as file:
        if file.read(4) != b"PK\3\4":
            return {}
        with zipfile.ZipFile(file) as archive:
            names = packed_files(archive)
            if is_zipped_workbook(archive) or (len(names) == 1 and PurePath(names[0]).suffix.lower() not in _BINARY):
                return {}
            # Only the last part of a name is used, so that nothing is written outside the folder.
            members = {name: folder / str(number) / PurePath(name).name for number, name in enumerate(names)}
            for name, target in members.items():
                if archive.getinfo(name).flag_bits & 1:
                    raise InputError(f"{path.name} is protected by a password. Unpack it, and give the folder.")
                target.parent.mkdir(parents=True)
                with archive.open(name) as packed, target.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
            return members
