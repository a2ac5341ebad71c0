"""Several files or sheets in one ingest, and whether they fit each other and the store."""

import shutil

import pandas as pd
import pytest

from cashcast import InputError
from cashcast.files import ReadOptions, read_hierarchy, read_history
from cashcast.sql import Store
from tests.files.samples import CLEAN, DAYS, HEADER, IDS, LONG, ROWS, Read, advice, save_workbook, text


def own(name):
    return [["date", "type", "cash"], *([day, "Withdrawal", value] for atm, day, value in ROWS if atm == name)]


@pytest.fixture
def folder(tmp_path, save):
    (tmp_path / "in").mkdir()

    def folder(files):
        for name, content in files.items():
            save(content, f"in/{name}")
        return tmp_path / "in"

    return folder


def test_a_file_for_each_machine_as_paths_a_folder_or_a_zip(folder):
    path = folder({f"{name}.csv": own(name) for name in IDS[1:]})
    save_workbook(path / f"{IDS[0]}.xlsx", Sheet1=own(IDS[0]))
    assert Read(list(path.iterdir())).cells == Read([path, path / "007.csv"]).cells == CLEAN
    assert Read(shutil.make_archive(path, "zip", path)).cells == Read(path, sheet="all").cells == CLEAN


def test_what_is_not_history_in_a_folder_is_skipped_with_a_warning(folder):
    clutter = {"README.txt": "Daily exports.\nAsk us.\n", "a.pdf": "%PDF", "none.csv": [HEADER], "~$a.xlsx": "lock"}
    path = folder({"a.csv": LONG, "places.csv": "atm,region\n007,north\n", **clutter})
    found = Read(path, read_hierarchy(path / "places.csv"))
    assert found.cells == CLEAN
    assert "Skipped 3 file(s)" in found.warnings


def test_a_sheet_for_each_machine(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", Notes=[["Made on"], ["Monday"]], **{name: own(name) for name in IDS})
    with pytest.raises(InputError, match="--sheet all"):
        Read(path)
    found = Read(path, sheet="all")
    assert found.cells == CLEAN
    assert "'Notes'" in found.warnings


def test_a_file_for_each_day_shares_one_order_of_day_and_month(folder):
    def of(day):
        return [HEADER, *([atm, f"{day:%m/%d/%Y}", value] for atm, each, value in ROWS if each == day)]

    assert Read(folder({f"{number}.csv": of(day) for number, day in enumerate(DAYS)})).cells == CLEAN


def test_the_day_may_be_only_in_the_name(folder, tmp_path):
    days = {f"{day:%d.%m.%Y}": [["atm", "cash"], *([a, v] for a, each, v in ROWS if each == day)] for day in DAYS}
    assert Read(folder({f"atms_{day}.csv": rows for day, rows in days.items()})).cells == CLEAN
    assert Read(save_workbook(tmp_path / "a.xlsx", **days), sheet="all").cells == CLEAN


def test_files_that_follow_one_another_may_be_one_machine(folder):
    rows = own("Leeds")
    path = folder({"first.csv": rows[:4], "second.csv": [rows[0], *rows[4:]]})
    assert "--name" in Read(path).warnings
    assert Read(path, name="Leeds").cells == {key: value for key, value in CLEAN.items() if key[0] == "Leeds"}


def test_a_name_is_refused_where_there_are_ids(read):
    with pytest.raises(InputError, match="'atm' holds some"):
        read(LONG, name="a")


def test_a_fault_names_its_file(folder):
    for faulty, message in [([*own("007"), [DAYS[0], "x", "lots"]], r"line 8 of .*b\.csv"), ("a,b\nc,1\n", r"b\.csv")]:
        with pytest.raises(InputError, match=message):
            Read(folder({"a.csv": own("Leeds"), "b.csv": faulty}))


def test_files_that_disagree_are_not_summed(folder):
    path = folder({"a.csv": LONG, "b.csv": [HEADER, [*ROWS[0][:2], 5]]})
    with pytest.raises(InputError, match=r"a\.csv and .*b\.csv.*one at a time.*--transactions"):
        Read(path)
    assert Read(path, transactions=True).cells[IDS[0], str(DAYS[0])] == ROWS[0][2] + 5


def test_transactions_that_two_files_share_are_not_counted_twice(folder):
    rows = [["a", f"{day} {hour}:00", 7 * hour % 5 + 1] for day in DAYS for hour in (10, 13, 15)]
    assert Read(folder({"a.csv": [HEADER, *rows[:8]], "b.csv": [HEADER, *rows[8:]]})).values == [4] * 6
    with pytest.raises(InputError, match="the same transactions"):
        Read(folder({"b.csv": [HEADER, *rows[5:]]}))


def test_a_code_that_all_files_share_does_not_merge_their_machines(folder):
    def of(amount):
        return [["when", "bank code", "cash"], *([f"{day} {hour}:00", "X", amount] for day in DAYS for hour in (9, 15))]

    path = folder({"a.csv": of(1), "b.csv": of(2)})
    with pytest.raises(InputError, match="different machines, pass --id none"):
        Read(path)
    assert Read(path, id="none").values == [2] * 6 + [4] * 6


def dated(freq, periods=8, start="2024-01-01"):
    return [HEADER, *(["a", day.date(), 5] for day in pd.date_range(start, periods=periods, freq=freq))]


def test_files_of_different_periods_are_refused(folder):
    path = folder({"a.csv": dated("W", 20), "b.csv": dated("MS")})
    with pytest.raises(InputError, match=r"b\.csv are monthly.*a\.csv are weekly.*--freq D"):
        Read(path)
    assert "daily" in Read(path, freq="D").understood


@pytest.fixture
def ingest(tmp_path, save):
    store = Store.open(tmp_path / "store.db")

    def ingest(rows, **options):
        with read_history(save(rows), ReadOptions(**options)) as reading:
            if store.has_history():
                reading.check_against(store.sample)
            store.ingest(reading.batches(), ())
        return pd.concat(store.history()).groupby("series_id")["value"].agg(list).to_dict()

    return ingest


@pytest.mark.parametrize(
    ("stored", "fitting", "others"),
    [
        ("W-SUN", "W-SUN", [("MS", 8), ("D", 8), ("W-MON", 8), ("MS", 1)]),
        ("MS", "BMS", [("W-SUN", 8), ("D", 8), ("ME", 8), ("W-WED", 2)]),
        ("D", "B", [("W-SUN", 8), ("MS", 8)]),
    ],
)
def test_one_store_holds_one_kind_of_period(ingest, stored, fitting, others):
    ingest(dated(stored))
    for freq, periods in others:
        with pytest.raises(InputError, match="One store holds one kind of period"):
            ingest(dated(freq, periods, "2025-01-01"))
    ingest(dated(fitting, 1, "2025-01-01"))
    assert len(ingest(dated(fitting, 8, "2025-01-01"))["a"]) == 16
    assert len(ingest(dated(others[0][0], 8, "2026-01-01"), freq="D")["a"]) == 24


def test_a_file_with_no_id_does_not_overwrite_another_machine(ingest):
    def of(*values):
        return text([["date", "cash"], *zip(DAYS, values, strict=False)])

    ingest(of(100, 200, 30))
    assert ingest(of(101, 202, 300, 400)) == {"cash": [101, 202, 300, 400]}
    with pytest.raises(InputError, match=r"overwrite.*--name") as error:
        ingest(of(500, 20, 900))
    assert ingest(of(500, 20, 900), name="b") == {"b": [500, 20, 900], "cash": [101, 202, 300, 400]}
    name = advice(str(error.value).partition("To replace")[2], "--name")
    assert ingest(of(500, 20, 900), name=name)["cash"] == [500, 20, 900, 400]
