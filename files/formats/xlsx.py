"""What calamine does not tell about an xlsx file: it reads a failed formula as an empty cell."""

import re
import zipfile
from collections.abc import Iterator
from html import unescape
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from cashcast.errors import InputError

Failures = dict[str, dict[int, dict[int, str]]]  # by sheet, row and column, from 0: what the cell shows

_CHUNK = 2**22  # bytes searched at once: enough to hide the cost of a call, and little memory
_MOST_CELLS = 10**8  # a sheet is held in memory as a rectangle, at 32 bytes a cell
_CELL = rb'<c r="([A-Z]+)([0-9]+)"'
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)')
_NOT_CALCULATED = re.compile(_CELL + rb'(?![^>]* t="str")[^>]*><f[^>]*>([^<]+)</f>(?:<v ?/>|<v></v>)?</c>')
_FILLED = re.compile(_CELL + rb"[^>/]*><[vfi]")
_CORNER = re.compile(rb'<dimension ref="[A-Z0-9]+:([A-Z]+)([0-9]+)"')


def failed_formulas(path: Path) -> Failures:
    """Cells such as `#REF!`, and formulas saved with no result. Refuses a sheet that would not fit in memory."""
    failures: Failures = {}
    for sheet, xml in _sheets(path):
        vast, width, height = False, 0, 0
        while chunk := xml.read(_CHUNK):
            chunk += _rest_of_cell(xml)
            if corner := _CORNER.search(chunk, 0, 4096):
                vast = _number(corner[1]) * int(corner[2]) > _MOST_CELLS  # perhaps only in formatted, empty cells
            for column, row in _FILLED.findall(chunk) if vast else ():
                width, height = max(width, _number(column)), max(height, int(row))
            if width * height > _MOST_CELLS:
                raise InputError(
                    f"Sheet {sheet!r} spans {height:,} rows and {width:,} columns, over the limit of "
                    f"{_MOST_CELLS:,} cells. Delete the rows and columns beyond the table, or save it as CSV."
                )
            for sign, pattern, prefix in ((b't="e"', _ERROR, ""), (b"</f>", _NOT_CALCULATED, "=")):
                for column, row, text in pattern.findall(chunk) if sign in chunk else ():
                    cells = failures.setdefault(sheet, {}).setdefault(int(row) - 1, {})
                    cells[_number(column) - 1] = prefix + unescape(text.decode())
    return failures


def _sheets(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return
    with zipfile.ZipFile(path) as archive:
        members = set(archive.namelist())
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
            return
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if targets.get(link) in members:
                with archive.open(targets[link]) as xml:
                    yield sheet.get("name", ""), xml


def _rest_of_cell(xml: IO[bytes]) -> bytes:
    rest = bytearray()
    while not rest.endswith(b"</c>") and len(rest) < _CHUNK and (byte := xml.read(1)):
        rest += byte
    return bytes(rest)


def _number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
