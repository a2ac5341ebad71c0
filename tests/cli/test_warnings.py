import pandas as pd

from tests.commands import history
from tests.models.statespace.examples import first_example


def test_a_warning_of_the_ingest_is_not_repeated_by_its_run(cashcast):
    rows = history().assign(region=lambda rows: rows["region"].where(rows["series_id"] != "007"))
    rows.to_csv("in.csv", index=False)
    assert cashcast("run in.csv --levels region").err.count("no parent") == 1


def test_groups_with_the_same_kind_of_warning_share_a_line(cashcast):
    whole = first_example()
    broken = {"a": 150, "b": 160, "c": 170}
    groups = [whole.assign(atm=name, x=whole["x"].where(whole.index != gap)) for name, gap in broken.items()]
    pd.concat(groups).to_csv("in.csv", index=False)
    told = cashcast("statespace in.csv --var x,y --diff 1 --by atm --noprint").err.splitlines()
    (missing,) = [line for line in told if "Values are missing" in line]
    assert missing.startswith("Warning: atm=a: ")
    assert missing.endswith("Likewise for 2 more: atm=b; atm=c.")


def test_an_ingest_counts_the_series_that_join_a_known_fleet(cashcast):
    history().query("series_id != '007'").to_csv("before.csv", index=False)
    history().to_csv("after.csv", index=False)
    assert "New to the store" not in cashcast("ingest before.csv").out
    assert "New to the store: 1 series." in cashcast("ingest after.csv").out
