"""The files that some paths stand for: themselves, a folder's, or those packed in a zip."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from cashcast.errors import InputError
from cashcast.files.formats.archives import ZIP_MAGIC, Allowance, is_zipped_workbook, open_zip, packed_files
from cashcast.files.formats.damage import explaining_damage

_PACKED = {".gz", ".bz2", ".xz", ".zip"}
_BINARY = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".sas7bdat"}
_TABLES = _PACKED | _BINARY | {".csv", ".tsv"}
_PERHAPS_TABLES = {".txt", ".dat", ".tab", ".psv", ""}
_MOST_NESTED = 4  # zips around a file; a zip can be made to hold itself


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

    def add(file: File, within: tuple[Allowance, ...] = ()) -> None:
        """`within` has an allowance for each zip that the file came out of. The outermost one counts."""
        if file.path.resolve() in seen:
            return
        seen.add(file.path.resolve())
        members: dict[str, Path] = {}
        if file.path.is_dir():
            members = {str(each.relative_to(file.path)): each for each in file.path.rglob("*") if each.is_file()}
        elif _is_zip(file.path):
            within = (*within, Allowance(file.path))
            members = _unpacked(file.path, Path(scratch, str(len(seen))), within)
        if members or file.path.is_dir():
            add_all(file, members, within)
        else:
            listing.files.append(file)

    def add_all(holder: File, members: dict[str, Path], within: tuple[Allowance, ...]) -> None:
        listing.is_collection |= holder.path.is_dir() or len(members) > 1
        for name, path in sorted(members.items()):
            label, suffix = str(PurePath(holder.label, name.lstrip("/"))), path.suffix.lower()
            if _is_hidden(name):
                continue
            if suffix in _TABLES | _PERHAPS_TABLES or suffix[1:].isdecimal():
                add(File(path, label, may_be_notes=suffix not in _TABLES), within)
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


def _unpacked(path: Path, folder: Path, within: Sequence[Allowance]) -> dict[str, Path]:
    """A zip's files by their names in it. None for a workbook, or for one text file, which is read as packed."""
    if len(within) > _MOST_NESTED:
        raise InputError(f"{path.name} is the innermost of {len(within)} zips. Unpack them, and give the folder.")
    with explaining_damage(path), open_zip(path) as archive:
        if is_zipped_workbook(archive):
            return {}
        members = packed_files(archive)
        within[0].spend(sum(member.file_size for member in members.values()))
        if len(members) == 1 and PurePath(*members).suffix.lower() not in _BINARY | _PACKED:
            return {}
        # Only the last part of a name is used, so that nothing is written outside the folder.
        targets = {name: folder / str(number) / PurePath(name).name for number, name in enumerate(members)}
        for name, target in targets.items():
            target.parent.mkdir(parents=True)
            with archive.open(members[name]) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
        return targets


def _is_zip(path: Path) -> bool:
    if not path.is_file():
        return False
    with explaining_damage(path), path.open("rb") as file:
        return file.read(len(ZIP_MAGIC)) == ZIP_MAGIC
