from pathlib import Path

import pandas as pd

from cashcast.sql import Store

MESSY = "Kasse;Tag;Betrag;Gebühr\n007;1/4/2024;1.234,50;1\n007;1/4/2024;0,50;1\nZürich;2/4/2024;7;1\n"
FLAGS = "--id Kasse --date Tag --value Betrag --dayfirst --decimal , --encoding cp1252 --transactions"


def stored():
    rows = pd.concat(Store.open("cashcast.db").history())
    return rows.assign(date=rows["date"].astype(str)).to_numpy().tolist()


def test_a_tables_setting_is_not_ignored_in_silence_for_a_file(cashcast):
    Path("in.csv").write_text("series_id,date,value,dep\na,2024-04-01,5,1\n")
    command = "ingest in.csv --dry-run --set source.deposits=dep"
    assert "For a file, pass --deposits" in cashcast(command).err
    assert "Ignoring" not in cashcast(f"{command} --deposits dep").err


def test_the_flags_reach_the_reader_and_a_dry_run_says_the_same_but_stores_nothing(cashcast):
    Path("in.csv").write_text(MESSY, encoding="cp1252")
    *understood, last = cashcast(f"ingest in.csv {FLAGS} --dry-run").out.splitlines()
    assert "nothing was stored" in last
    assert not Path("cashcast.db").exists()

    assert cashcast(f"ingest in.csv {FLAGS}").out.splitlines()[:-1] == understood
    assert stored() == [["007", "2024-04-01", 1235], ["Zürich", "2024-04-02", 7]]


def test_a_repeat_changes_nothing_and_a_restatement_is_counted(cashcast):
    Path("in.csv").write_text("series_id,date,value\na,2024-01-01,1\na,2024-01-02,2\n")
    assert "2 new, 0 restated" in cashcast("ingest in.csv").out
    assert "0 new, 0 restated, 2 unchanged" in cashcast("ingest in.csv").out
    Path("in.csv").write_text("series_id,date,value\na,2024-01-02,5\na,2024-01-03,6\n")
    assert "1 new, 1 restated" in cashcast("ingest in.csv").out


def test_a_second_file_gives_the_hierarchy_with_the_history_or_alone(cashcast):
    pd.DataFrame({"atm": ["a"], "date": ["2024-01-01"], "cash": [1]}).to_excel("in.xlsx", sheet_name="S", index=False)
    Path("places.csv").write_text("atm,region\na,north\n")
    cashcast("ingest in.xlsx --sheet S --hierarchy places.csv")
    assert stored() == [["a", "2024-01-01", 1, "north"]]
    Path("places.csv").write_text("atm,region\na,south\n")
    assert "1 moved" in cashcast("ingest --hierarchy places.csv").out
    assert stored() == [["a", "2024-01-01", 1, "south"]]


def test_a_faulty_file_names_its_line_and_creates_no_store(cashcast):
    rows = "".join(f"a,2024-01-{day},{'[/b]' if day == 20 else day}\n" for day in range(10, 30))
    Path("in.csv").write_text(f"series_id,date,value\n{rows}")
    message = cashcast("ingest in.csv", status=2).err.splitlines()[-1]
    assert "12" in message
    assert "[/b]" in message
    assert "nothing to ingest" in cashcast("ingest", status=2).err
    assert not Path("cashcast.db").exists()


def test_several_files_are_one_ingest_and_the_store_guards_what_it_holds(cashcast):
    for name, step in (("a", 10), ("b", 70)):
        rows = "".join(f"{day},out,{-step * day},50%\n{day},in,999,\n" for day in (1, 2, 3))
        Path(f"{name}.csv").write_text(f"day,flow,cash,up\n{rows}")
    flags = "--where flow=out --counter --negate --start 2024-01-01 --uptime up --value cash"
    cashcast(f"ingest a.csv b.csv {flags}")
    cashcast(f"ingest a.csv {flags}")
    assert "--name" in cashcast(f"ingest b.csv {flags}", status=2).err
    cashcast(f"ingest b.csv {flags} --name c")
    paid = {"a": 10, "b": 70, "c": 70, "cash": 10}
    assert stored() == [[name, f"2024-01-0{day}", step, 0.5] for name, step in paid.items() for day in (2, 3)]


def test_deposits_predictors_downtime_and_joined_ids_are_stored_and_exported(cashcast):
    rows = ["A,EUR,2024-01-01,100,30,6,yes", "A,PLN,2024-01-01,400,,0,no", "A,EUR,2024-01-02,,,,no"]
    Path("in.csv").write_text("\n".join(["atm,ccy,date,out,in,down,promo", *rows]))
    flags = "--id atm,ccy --levels ccy --value out --deposits in --predictors promo --downtime down --uptime-unit hours"
    cashcast(f"ingest in.csv {flags}")
    cashcast("export --what history --out out.csv")
    exported = Path("out.csv").read_text()
    assert pd.read_csv("out.csv").fillna(-1).to_dict("list") == {
        "series_id": ["A/EUR", "A/EUR", "A/PLN"],
        "date": ["2024-01-01", "2024-01-02", "2024-01-01"],
        "value": [100, -1, 400],
        "ccy": ["EUR", "EUR", "PLN"],
        "uptime": [0.75, -1, 1],
        "deposits": [30, -1, -1],
        "promo": [1, 0, 0],
    }
    cashcast("ingest out.csv --db again.db --levels ccy --deposits deposits --predictors promo --uptime uptime")
    cashcast("export --db again.db --what history --out out.csv")
    assert Path("out.csv").read_text() == exported
