import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from cashcast import InputError
from tests.files.samples import ACROSS, CLEAN, DAYS, HEADER, LONG, ROWS, WIDE, Read, save_sas, save_workbook, text

FRAME = pd.DataFrame(ROWS, columns=HEADER)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("history.csv", data)
    return buffer.getvalue()


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", "])
@pytest.mark.parametrize("rows", [LONG, WIDE, ACROSS])
def test_separators(read, separator, rows):
    assert read(text(rows, separator)).cells == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    assert read(text(LONG).replace("\n", end).encode(encoding)).cells == CLEAN


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["São João", "Málaga – Estación", "Århus Ø", "Œuvre d’Évry", "Straße"]),
        ("cp1250", ["Łódź", "Kraków", "Gdańsk"]),
        ("cp1250", ["Plzeň", "České Budějovice"]),
        ("cp1254", ["Şişli", "Kadıköy"]),
        ("cp1251", ["Москва", "Казань"]),
        ("cp1253", ["Αθήνα", "Πάτρα"]),
        ("cp1256", ["الرياض", "جدة"]),
        ("cp932", ["東京駅", "大阪ビル"]),
        ("cp949", ["서울역", "부산", "대구공항"]),
        ("gbk", ["北京站", "上海", "广州机场"]),
    ],
)
def test_code_pages(read, encoding, names):
    found = read(text([HEADER, *([name, DAYS[0], 1] for name in names)]).encode(encoding))
    assert list(found.paths) == names
    assert "--encoding" in found.understood


def test_an_unclear_code_page_is_asked_for(read):
    content = text([HEADER, ["北京", DAYS[0], 1]]).encode("gbk")
    with pytest.raises(InputError, match=r"gbk reads '北京'.*--encoding"):
        read(content)
    assert list(read(content, encoding="gbk").paths) == ["北京"]


def test_a_stray_byte_names_its_line(read):
    with pytest.raises(InputError, match=r"line 20.*--encoding"):
        read(text(LONG).encode() + "Köln,2024-01-10,1\n".encode("cp1252"))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression(read, pack):
    assert read(pack(text(LONG).encode())).cells == CLEAN


def test_quotes_and_a_separator_line(read):
    found = read('sep=;\n"atm"; "date"; "cash"\n"a;""b""\nc"; "2024-01-10"; "1,5"\n5" box;2024-01-10;2\n')
    assert found.cells == {('a;"b"\nc', "2024-01-10"): 1.5, ('5" box', "2024-01-10"): 2}


def test_an_unclosed_quote_does_not_swallow_rows(read):
    with pytest.raises(InputError, match=r"line 8.*quote"):
        read(text(LONG).replace("007,2024-01-10", '"007,2024-01-10').replace("007,2024-01-13", '007",2024-01-13'))


@pytest.mark.parametrize("rows", [LONG, WIDE, ACROSS])
def test_xlsx(tmp_path, rows):
    moved = [["Cash by day"], [], *([None, *row] for row in rows)]
    assert Read(save_workbook(tmp_path / "a.xlsx", Data=moved)).cells == CLEAN


def test_ods(tmp_path):
    FRAME.to_excel(tmp_path / "a.ods", index=False, startrow=2, startcol=1)
    assert Read(tmp_path / "a.ods").cells == CLEAN


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for line, row in enumerate(LONG):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell, *[as_date] * isinstance(cell, date))
    book.save(tmp_path / "a.xls")
    assert Read(tmp_path / "a.xls").cells == CLEAN


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.assign(atm=FRAME.atm.astype("category"), cash=FRAME.cash.map(Decimal)),
        FRAME.assign(date=pd.to_datetime(FRAME.date).dt.tz_localize("Asia/Tokyo")),
        FRAME.assign(date=pd.to_datetime(FRAME.date).dt.to_period("D")),
        FRAME.assign(date=[int(f"{day:%Y%m%d}") for day in FRAME.date]).sample(frac=1, random_state=0),
        FRAME.pivot(index="date", columns="atm", values="cash").astype({"007": "float32"}).rename_axis(None),
    ],
)
def test_parquet(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet")
    assert Read(tmp_path / "a.parquet").cells == CLEAN


def test_sas(tmp_path):
    assert Read(save_sas(tmp_path / "a.sas7bdat", ROWS)).cells == CLEAN


def test_the_content_decides_the_format(tmp_path, save):
    assert Read(save(LONG, "really_text.xls")).cells == CLEAN
    assert Read(save_workbook(tmp_path / "really_excel.csv", Data=LONG)).cells == CLEAN


def test_sheets(tmp_path):
    assert (
        Read(save_workbook(tmp_path / "a.xlsx", Notes=[["Read me"], ["Made today"]], Data=LONG, Blank=[])).cells
        == CLEAN
    )
    path = save_workbook(tmp_path / "b.xlsx", Old=LONG[:2], New=LONG)
    assert Read(path, sheet="new").cells == Read(path, sheet="2").cells == CLEAN
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        Read(path)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        Read(path, sheet="News")


def test_stored_numbers_ignore_the_decimal_mark_of_text(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", Data=[HEADER, [1001, DAYS[0], 1.234], [1001, DAYS[1], "1.234,5"]])
    assert Read(path).cells == {("1001", "2024-01-10"): 1.234, ("1001", "2024-01-11"): 1234.5}


def test_a_merged_id_covers_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([HEADER, *([None, str(day), 1] for day in DAYS[:2])]):
            sheet.write_row(line + 1, 1, row)
        sheet.merge_range(2, 1, 3, 1, "a")
    assert Read(tmp_path / "a.xlsx").cells == {("a", "2024-01-10"): 1, ("a", "2024-01-11"): 1}


def edited_workbook(path, cell, content):
    book = openpyxl.load_workbook(save_workbook(path, Data=LONG))
    book.active[cell] = content
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("cell", "content", "cause"),
    [("C3", "#REF!", "row 3.*'cash'.*#REF!"), ("C3", "=C2*2", r"row 3.*=C2\*2"), ("XFD1048576", "x", "limit")],
)
def test_failed_formulas_and_vast_sheets_are_refused(tmp_path, cell, content, cause):
    with pytest.raises(InputError, match=cause):
        Read(edited_workbook(tmp_path / "a.xlsx", cell, content))


def test_a_workbooks_not_available_is_unknown(tmp_path):
    assert Read(edited_workbook(tmp_path / "a.xlsx", "C3", "#N/A")).values[1] is None


def test_a_cut_file_is_refused(tmp_path, save):
    FRAME.to_parquet(tmp_path / "a.parquet")
    whole = [tmp_path / "a.parquet", save_workbook(tmp_path / "a.xlsx", Data=LONG), save_sas(tmp_path / "a.sas", ROWS)]
    for content in [*(path.read_bytes() for path in whole), gzip.compress(text(LONG).encode())]:
        for share in (0.2, 0.6, 0.95):
            with pytest.raises(InputError, match="again"):
                Read(save(content[: int(len(content) * share)]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "empty"), ("atm,date,cash\n", "empty"), ("<html><table>", "HTML"), (bytes(range(256)), "not text")],
)
def test_what_is_no_table_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        Read(tmp_path / "absent.csv")


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize(("quote", "after"), [("", ""), ('""', ""), ('""', ";;")])
def test_whole_lines_in_quotes(read, small_blocks, separator, quote, after):
    lines = [separator.join([row[0], *(f"{quote}{cell}{quote}" for cell in row[1:])]) for row in LONG]
    assert read("".join(f'"{line}"{after}\r\n' for line in lines)).cells == CLEAN
