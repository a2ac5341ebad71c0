import codecs
import csv
import signal
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest

from cashcast.errors import InputError, RunError
from cashcast.files import write_table
from cashcast.files.formats import workbook
from cashcast.files.output import export
from tests.files.samples import Read

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "{=A1}", '="a"']
IDS = [
    *FORMULAS,
    "'=1+1",
    "007",
    "7",
    "-5",
    "1e3",
    "NA",
    "total",
    "Zürich",
    'a,"b"',
    "a\nb",
    "<r>&</r>",
    "http://a.example",
]
HISTORY = pd.DataFrame(
    {"series_id": IDS, "date": pd.Timestamp("2024-01-02"), "value": np.linspace(-9, 1e7, len(IDS)) / 7}
)
CELLS = {(name, "2024-01-02"): value for name, value in zip(IDS, HISTORY.value, strict=True)}


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.XLSX", "a.parquet"])
def test_an_exported_history_reads_back(tmp_path, name):
    assert write_table([HISTORY[:5], HISTORY[5:5], HISTORY[5:]], tmp_path / name) == len(IDS)
    assert Read(tmp_path / name).cells == pytest.approx(CELLS, rel=1e-15)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_csv_has_no_formula_but_keeps_negative_numbers(tmp_path):
    write_table([HISTORY.rename(columns={"date": "=date"})], tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert [cell for row in rows for cell in row if cell[0] in "=+-@"] == [repr(-9 / 7), "-5"]
    assert rows[1][1] == "2024-01-02"


def test_csv_is_marked_as_utf8_only_where_that_matters(tmp_path):
    for frame, marked in ((HISTORY, True), (HISTORY[:3], False)):
        write_table([frame], tmp_path / "a.csv")
        assert (tmp_path / "a.csv").read_bytes().startswith(codecs.BOM_UTF8) == marked


def test_excel_cells_have_their_types(tmp_path):
    write_table([HISTORY], tmp_path / "a.xlsx")
    ids, days, values = openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_cols(min_row=2)
    assert [cell.value for cell in ids] == IDS
    assert [{cell.data_type for cell in column} for column in (ids, days, values)] == [{"s"}, {"d"}, {"n"}]


def test_excel_goes_on_in_a_new_sheet_when_one_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 8)
    monkeypatch.setattr(workbook, "SHEET_ROWS", 8)
    write_table([HISTORY], tmp_path / "a.xlsx")
    assert len(openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames) == 3
    assert Read(tmp_path / "a.xlsx").cells == pytest.approx(CELLS)


def test_a_columns_type_comes_from_all_the_frames(tmp_path):
    first = pd.DataFrame({"shift": [None], "reason": [np.nan], "n": [1], "ratio": [np.nan]})
    second = pd.DataFrame({"shift": [date(2024, 1, 2)], "reason": ["x"], "n": [0.5], "ratio": [np.nan]})
    write_table([first, second], tmp_path / "a.parquet")
    types = pyarrow.parquet.read_schema(tmp_path / "a.parquet").types
    assert list(map(str, types)) == ["date32[day]", "string", "double", "double"]


def test_no_rows_leave_a_header(tmp_path):
    write_table([HISTORY[:0]], tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "series_id,date,value\n"


def test_a_failure_leaves_the_old_file(tmp_path):
    def frames():
        yield HISTORY
        raise ConnectionError

    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(ConnectionError):
        write_table(frames(), tmp_path / "a.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["a.xls", "folder.csv", "file/a.csv"])
def test_a_bad_destination_is_refused(tmp_path, name):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(InputError):
        write_table([HISTORY], tmp_path / name)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
@pytest.mark.parametrize("rows", [1, 20_000], ids=["in the last step", "in the first step"])
def test_a_full_disk_is_one_clear_error_and_leaves_the_old_file(tmp_path, name, rows):
    """A limit on the size of files stands in for the disk."""
    resource = pytest.importorskip("resource")
    table = pd.DataFrame({"n": np.arange(rows), "text": ['"' * 700] * rows})
    (tmp_path / name).write_text("old")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1300, limits[1]))
    try:
        with pytest.raises(RunError, match=f"Cannot write .*{name}: .*Make room"):
            write_table([table], tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
