from datetime import date, timedelta
from pathlib import Path

from cashcast.sql import Store
from tests.commands import filled, history
from tests.servers import engine


def test_an_as_of_in_the_future_is_refused_before_the_file_is_stored(cashcast):
    rows = history()
    rows.assign(date=rows["date"] + (date.today() - rows["date"].max().date())).to_csv("in.csv", index=False)
    assert "in the future" in cashcast("run in.csv --as-of", date.today() + timedelta(9), status=2).err
    assert not Path("cashcast.db").exists()


def test_a_run_with_nothing_to_forecast_is_not_kept(cashcast):
    filled("cashcast.db")
    late = history()["date"].max().date() + timedelta(70)
    assert "every series is inactive" in cashcast("run --as-of", late, status=2).err
    assert Store.open("cashcast.db").runs() == []


def test_a_source_with_no_usable_row_says_what_is_wrong_with_them(cashcast):
    rows = history()
    rows.assign(date=rows["date"].dt.strftime("day %j")).to_sql("cash", engine("sqlite:///bank.db"))
    assert "unreadable" in cashcast("run --source-db bank.db --source-table cash", status=2).err
    assert not Path("cashcast.db").exists()
