import gzip
import io
import struct
import warnings
import zipfile

import pytest

from cashcast import InputError
from cashcast.files.formats import archives
from tests.files.samples import CLEAN, DAYS, LONG, text

ONE = text([["date", "cash"], *([day, 5] for day in DAYS)])


def zipped(*members):
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()


def with_field(data, offset, value):
    """Sets a field of each member's two headers. `offset` is its place in the local one."""
    data = bytearray(data)
    for magic, shift in ((b"PK\3\4", 0), (b"PK\1\2", 2)):
        at = -1
        while (at := data.find(magic, at + 1)) >= 0:
            struct.pack_into("<H", data, at + offset + shift, value)
    return bytes(data)


@pytest.mark.parametrize("second", ["in/a.csv", "in\\a.csv"])
def test_two_members_of_one_name_are_refused(read, second):
    with pytest.raises(InputError, match=r"2 files called 'in/a\.csv'"):
        read(zipped(("in/a.csv", ONE), (second, ONE)))


@pytest.mark.parametrize("names", [["a.csv"], ["a.csv", "b.csv"]])
@pytest.mark.parametrize(("offset", "value", "message"), [(6, 1, "password"), (8, 9, "Deflate64")])
def test_what_cannot_be_unpacked_is_explained(read, names, offset, value, message):
    with pytest.raises(InputError, match=f"{message}.*Unpack it"):
        read(with_field(zipped(*((name, ONE) for name in names)), offset, value))


def test_names_come_out_as_their_maker_saw_them(read):
    unflagged = with_field(zipped(("Kadıköy.csv", ONE), ("atms\\Zürich.csv", ONE), ("atms\\", "")), 6, 0)
    assert set(read(unflagged).paths) == {"Kadıköy", "Zürich"}

    member, name = zipfile.ZipInfo("______.csv"), "Москва.csv".encode()
    member.extra = struct.pack("<HHBI", 0x7075, 5 + len(name), 1, 0) + name
    assert set(read(zipped((member, ONE), ("b.csv", ONE))).paths) == {"Москва", "b"}


BOMB = text(LONG) + "\n" * 3_000_000


@pytest.mark.parametrize(
    "pack",
    [
        lambda: zipped(("a.csv", BOMB)),
        lambda: zipped(("a.csv", BOMB), ("b.csv", BOMB)),
        lambda: zipped(("content.xml", BOMB)),
        lambda: zipped(*((f"{n}.zip", zipped(("a.csv", BOMB[:90_000]), ("b.csv", ""))) for n in range(3))),
        lambda: gzip.compress(BOMB.encode()),
    ],
    ids=["one file", "several", "workbook", "nested", "gzip"],
)
def test_what_unpacks_too_far_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(archives, "ALWAYS_UNPACKED", 100_000)
    with pytest.raises(InputError, match=r"unpacks to over.*200 times"):
        read(pack())


def test_zips_may_hold_zips_but_not_without_end(read):
    data = zipped(("inner.zip", zipped(("a.csv", text(LONG)))))
    assert read(data).cells == CLEAN
    for _ in range(5):
        data = zipped(("inner.zip", data))
    with pytest.raises(InputError, match="innermost of 5 zips"):
        read(data)
