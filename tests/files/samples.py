"""A small fleet, ways to save it, and a way to see what was read."""

import re
import struct
from datetime import date, timedelta

import numpy as np
import xlsxwriter

from cashcast.files import ReadOptions, read_history
from cashcast.frequency import day_date

DAYS = [date(2024, 1, 10) + timedelta(n) for n in range(6)]
IDS = ["Zürich HB", "007", "Leeds"]
ROWS = [[name, day, 1200.5 + 100 * i + n] for i, name in enumerate(IDS) for n, day in enumerate(DAYS)]
HEADER = ["atm", "date", "cash"]
CLEAN = {(name, str(day)): value for name, day, value in ROWS}
LONG = [HEADER, *ROWS]
WIDE = [["date", *IDS], *([day, *(CLEAN[name, str(day)] for name in IDS)] for day in DAYS)]
ACROSS = [["atm", *DAYS], *([name, *(CLEAN[name, str(day)] for day in DAYS)] for name in IDS)]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def cells(reading):
    return {
        (batch.ids[series], str(day_date(day))): None if np.isnan(value) else value
        for batch in reading.batches()
        for series, day, value in zip(batch.series, batch.days, batch.values, strict=True)
    }


def by_day(rows):
    """What a frame of `atm`, `when` and `amount` adds up to, as `cells` gives it."""
    return rows["amount"].groupby([rows["atm"].astype(str), rows["when"].astype(str).str[:10]]).sum().to_dict()


def advice(message, flag):
    """What a message says to give a flag."""
    return re.search(rf"""{flag} (?:"(.+?)"|'(.+?)'|(\S+=\w+))""", message).expand(r"\1\2\3")


class Read:
    def __init__(self, path, hierarchy=None, **options):
        with read_history(path, ReadOptions(**options), hierarchy) as reading:
            self.cells = cells(reading)
            self.paths = {i: p for batch in reading.batches() for i, p in zip(batch.ids, batch.paths, strict=True)}
            self.understood = "\n".join(reading.understood)
            self.warnings = "\n".join(notice.message for notice in reading.notices if notice.is_warning)
            self.notes = "\n".join(notice.message for notice in reading.notices if not notice.is_warning)
            self.covariates = next(reading.batches()).covariates
            self.transactions = reading.transactions
        self.values = list(self.cells.values())
        self.days = [day for _, day in self.cells]


def save_workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def save_sas(path, rows):
    """The least sas7bdat file that holds a text, a date and a number column: a page of metadata and one of rows."""
    size, names = 4096, b"atm     date    cash    DATE    "
    row_size = bytearray(480)
    struct.pack_into("<I16xII8xI", row_size, 0, 0xF7F7F7F7, 32, len(rows), 3)
    parts = [
        row_size,
        struct.pack("<II4x", 0xF6F6F6F6, 3),
        struct.pack("<iH58x", -3, 60 + len(names)) + names,
        struct.pack("<i8x" + "2xHH2x" * 3 + "8x", -1, 60, 3, 68, 4, 76, 4),
        struct.pack("<i8x" + "II2xBx" * 3 + "8x", -4, 16, 16, 2, 0, 8, 1, 8, 8, 1),
        *(struct.pack("<i32xHH12x", -1026, 84, length) for length in (0, 4, 0)),
    ]
    header, meta, data = bytearray(1024), bytearray(size), bytearray(size)
    header[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[37], header[70] = 1, 20  # little-endian, UTF-8
    struct.pack_into("<III", header, 196, len(header), size, 2)
    struct.pack_into("<HHH", meta, 16, 0, len(parts), len(parts))
    end = size
    for number, part in enumerate(parts):
        end -= len(part)
        meta[end : end + len(part)] = part
        struct.pack_into("<II", meta, 24 + 12 * number, end, len(part))
    struct.pack_into("<HH", data, 16, 0x100, len(rows))
    for number, (name, day, value) in enumerate(rows):
        struct.pack_into(
            "<dd16s", data, 24 + 32 * number, (day - date(1960, 1, 1)).days, value, name.encode().ljust(16)
        )
    path.write_bytes(header + meta + data)
    return path
