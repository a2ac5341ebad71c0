import pytest

from cashcast import InputError
from tests.files.samples import ACROSS, CLEAN, DAYS, HEADER, IDS, LONG, ROWS, WIDE, Read, text


def padded(rows, *cells):
    return [[*row, *cells] for row in rows]


def with_column(rows, name, cells):
    return [[*row, cell] for row, cell in zip(rows, [name, *cells], strict=False)]


CLUTTER = {
    "title": lambda rows: [["Cash by day"], [], *rows],
    "export details": lambda rows: [["Report", "ATM cash"], ["Date", "2024-02-01"], ["Rows", 18], *rows],
    "group names": lambda rows: [["Where", *["What"] * (len(rows[0]) - 1)], *rows],
    "units": lambda rows: [rows[0], [""] * (len(rows[0]) - 1) + ["EUR"], *rows[1:]],
    "rule": lambda rows: [rows[0], ["---"] * len(rows[0]), *rows[1:]],
    "empty rows": lambda rows: [*rows[:2], [], ["  "], [""] * 3, *rows[2:], []],
    "empty columns": lambda rows: [["", row[0], "", *row[1:], ""] for row in rows],
    "row numbers": lambda rows: [[number or "", *row] for number, row in enumerate(rows)],
    "repeated header": lambda rows: [*rows[:2], *rows[:1], *rows[2:]],
    "footer": lambda rows: [*rows, [], ["(18 rows affected)"]],
    "padded header": lambda rows: [[f" {rows[0][0].upper()} ", *rows[0][1:]], *rows[1:]],
}


@pytest.mark.parametrize("change", CLUTTER)
@pytest.mark.parametrize("rows", [LONG, WIDE, ACROSS], ids=["long", "wide", "across"])
def test_clutter_changes_nothing(read, rows, change):
    assert read(CLUTTER[change](rows)).cells == CLEAN


def with_totals(rows):
    rows = [[*rows[0], "Total"], *([*row, sum(row[1:])] for row in rows[1:])]
    return [*rows, ["Grand Total", *map(sum, list(zip(*rows[1:], strict=True))[1:])]]


@pytest.mark.parametrize(
    "rows",
    [
        [*LONG, ["Total", "", 9]],
        [*LONG, ["", "TOTAL:", 9]],
        [*LONG, ["", "", 9]],
        with_totals(WIDE),
        with_totals(ACROSS),
    ],
)
def test_totals_are_skipped_with_a_warning(read, rows):
    found = read(rows)
    assert found.cells == CLEAN
    assert "total" in found.warnings


@pytest.mark.parametrize("shape", ["long", "wide", "across"])
def test_awkward_ids_stay_distinct_and_as_written(read, shape):
    ids = ["007", "7", "NA", "null", "total", "a/b", "Zürich", "atm", "ATM", "=1+1", "a|b", "x'; drop table runs;--"]
    rows = {
        "long": [HEADER, *([name, day, day.day] for name in ids for day in DAYS)],
        "wide": [["date", *ids], *([day, *[day.day] * len(ids)] for day in DAYS)],
        "across": [["atm", *DAYS], *([name, *(day.day for day in DAYS)] for name in ids)],
    }
    assert read(rows[shape]).cells == {(name, str(day)): day.day for name in ids for day in DAYS}


def test_invisible_differences_do_not_split_a_series(read):
    spellings = ["Zürich HB", " Zu\u0308rich HB", "Zürich\xa0HB\0", "\u200bZürich HB "]
    assert list(read([HEADER, *zip(spellings, DAYS, range(4), strict=False)]).paths) == ["Zürich HB"]


@pytest.mark.parametrize(
    "header",
    [
        ["Terminal ID", "Transaction Date", "Amount"],
        ["ATM", "DATE", "Cash"],
        ["unique_id", "ds", "y"],
        ["Filiale", "Buchungstag", "Auszahlung"],
        ["id", "when", "out"],
    ],
)
def test_other_names_are_found_and_printed(read, header):
    found = read([header, *ROWS])
    assert found.cells == CLEAN
    assert "id {!r}; date {!r}; value {!r}".format(*header) in found.understood


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("No Of Withdrawals", range(50, 99)),
        ("Region", ["x"] * 18),
        ("Weekday", ["Mon", "Tue"] * 9),
        ("Year", [2024] * 18),
    ],
)
@pytest.mark.parametrize("key", ["ATM", "Site"])
def test_other_columns_do_not_distract(read, key, name, cells):
    assert read(with_column([[key, "date", "cash"], *ROWS], name, cells)).cells == CLEAN


@pytest.mark.parametrize(("name", "cells"), [("Year", [2024] * 6), ("No", range(1, 7)), ("Comment", ["", "ok"] * 3)])
def test_other_columns_of_a_wide_table_are_no_series(read, name, cells):
    assert read(with_column(WIDE, name, cells)).cells == CLEAN


def test_numbers_as_ids(read):
    rows = [[day, 1001 + IDS.index(name), value] for name, day, value in ROWS]
    assert list(read([["date", "outlet", "amount"], *rows]).paths) == ["1001", "1002", "1003"]
    assert list(read([["date", 1001, 1002, 1003], *WIDE[1:]]).paths) == ["1001", "1002", "1003"]
    with pytest.raises(InputError, match="--value"):
        read([["date", "foo", "bar"], *rows])


@pytest.mark.parametrize("spell", ["{:%d/%m/%Y}".format, "{:%Y%m%d}".format, lambda day: 45291 + day.day])
def test_dates_across_in_any_spelling(read, spell):
    assert read([["atm", *map(spell, DAYS)], *ACROSS[1:]]).cells == CLEAN


def test_an_unnamed_first_column_may_hold_the_dates_or_ids(read):
    assert read([["", *IDS], *WIDE[1:]]).cells == read([["", *DAYS], *ACROSS[1:]]).cells == CLEAN


@pytest.mark.parametrize("ids", [["7"], ["7", "8"], ["NA", "null"]])
def test_the_only_other_column_is_the_id(read, ids):
    assert list(read([["site", "date", "sales"], *([name, DAYS[0], 1] for name in ids)]).paths) == ids


def test_no_header(read):
    found = read(ROWS)
    assert found.cells == CLEAN
    assert "no header" in found.understood


def test_a_date_and_a_number_are_one_series(read):
    assert read([["date", "cash"], [DAYS[0], 1], [DAYS[1], 2]]).cells == {
        ("cash", "2024-01-10"): 1,
        ("cash", "2024-01-11"): 2,
    }


def test_an_empty_series_is_a_warning(read):
    assert "'York'" in read(with_column(WIDE, "York", [""] * 6)).warnings


def test_an_empty_cell_of_a_wide_table_is_no_row(read):
    assert read([["date", "a", "b"], [DAYS[0], "", 1], [DAYS[1], "NA", 2]]).cells == {
        ("a", "2024-01-11"): None,
        ("b", "2024-01-10"): 1,
        ("b", "2024-01-11"): 2,
    }


@pytest.mark.parametrize("rows", [LONG, WIDE])
def test_a_column_with_no_header_is_skipped_with_a_warning(read, rows):
    for odd in (with_column(rows, "", range(99)), [*rows[:2], [*rows[2], "check"], *rows[3:]]):
        found = read(odd)
        assert found.cells == CLEAN
        assert "no header" in found.warnings
    assert not read(padded(rows, "")).warnings


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (with_column(LONG, "amount", range(99)), r"'cash', 'amount'.*--value.*'atm', 'date'"),
        (with_column([["atm", "booked", "cash"], *ROWS], "posted", DAYS * 3), r"'booked', 'posted'.*--date"),
        (with_column([["site", "date", "cash"], *ROWS], "place", [row[0] for row in ROWS]), r"'site', 'place'.*--id"),
        ([["date", "withdrawals", "Leeds", "York"], *WIDE[1:]], "--value"),
        ([["date", "sky", "cash"], *([day, ["sun", "rain"][day.day % 2], 1] for day in DAYS)], "--id none"),
        ([["atm", "week", "cash"], ["a", 202401, 1]], "2015-W14"),
        ([["atm", "cash"], ["a", 1]], "--date"),
    ],
)
def test_ambiguity_lists_the_columns_and_the_flag(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)


def test_flags_choose_columns_in_any_case(read):
    rows = with_column([["Site Name", "date", "cash"], *ROWS], "amount", range(99))
    assert read(rows, id="site_name", date="DATE", value="Cash").cells == CLEAN
    with pytest.raises(InputError, match="Did you mean 'amount'"):
        read(rows, value="amont")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(LONG) + "a,2024-01-10,1,200\n", "line 20.*more cells"),
        (text(padded(LONG, "")) + "a,2024-01-10,1,200,\n", "line 20.*more cells"),
        (text(WIDE) + "2024-02-01,1,200,3,4\n", "line 8.*more cells"),
        (text([HEADER, ["a", "soon", 0], *ROWS]), "line 2, column 'date'.*'soon'"),
        (text([HEADER, [IDS[0], "", "lots"], *ROWS]), "line 2"),
        (text([*LONG, ["a", "", 5], ["Total", "", 9]]), "line 20, column 'date'"),
        (text([*LONG, ["", DAYS[0], 5]]), "line 20, column 'atm'.*id is missing"),
        (text([HEADER, ROWS[0], ["", "", 5], *ROWS[1:]]), "line 3"),
        (text([*ACROSS, ["", *[1] * 6], ["b", *[1] * 6]]), "line 5.*id is missing"),
        (text(ACROSS).replace("2024-01-15", "2024-01-51"), "line 1, column 7.*2024-01-51"),
        (text([*LONG, ["x" * 256, DAYS[0], 5]]), "line 20.*255"),
        (text([*with_column(LONG, "note", [""] * 18), ["a", DAYS[0], 5, "x" * 40_000]]), "line 20.*32,767"),
        (text([*LONG, ["a", DAYS[0], "9" * 200_000]]), "line 20.*32,767"),
    ],
    ids=range(13),
)
def test_a_faulty_row_is_never_taken_for_clutter(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_files_as_found(data_folder):
    workbook = Read(data_folder / "as-found" / "atm_624.xlsx")
    assert (list(workbook.paths), min(workbook.days), len(workbook.cells)) == (
        ["ATM1", "ATM2", "ATM3", "ATM4"],
        "2009-05-01",
        4 * 365,
    )
    india = Read(data_folder / "as-found" / "atm_india.csv", value="Total amount Withdrawn")
    assert india.cells == Read(data_folder / "atm_india.csv.gz").cells
