"""`cashcast.read`."""

import numpy as np
import pandas as pd
import pytest

import cashcast
from cashcast import InputError, InputWarning

GERMAN = "Automat;Ort;Tag;Betrag\n007;Köln;01.02.2024;1.200,50\n007;Köln;13.02.2024;80,00\nNA;;01.02.2024;5,25\n"


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.filterwarnings("ignore::cashcast.InputWarning")
def test_a_file_comes_back_with_our_columns_and_its_ids_as_text(written):
    rows = cashcast.read(written(GERMAN), id="Automat", levels="Ort")
    assert rows.fillna("none").to_dict("list") == {
        "series_id": ["007", "007", "NA"],
        "date": list(pd.to_datetime(["2024-02-01", "2024-02-13", "2024-02-01"])),
        "value": [1200.5, 80, 5.25],
        "Ort": ["Köln", "Köln", "none"],
    }
    assert any("Betrag" in line for line in rows.attrs["understood"])


def test_advice_on_an_option_can_be_followed_as_an_argument(written):
    path = written("atm,date,cash\na,1/4/2015,5\na,7/9/2015,6\na,2/11/2015,6\n")
    with pytest.raises(InputError, match=r"(?s)--dayfirst.*dayfirst=True"):
        cashcast.read(path)
    assert cashcast.read(path, dayfirst=True)["date"][0] == pd.Timestamp("2015-04-01")
    assert cashcast.read(path, monthfirst=True)["date"][0] == pd.Timestamp("2015-01-04")
    with pytest.raises(InputError, match="contradict"):
        cashcast.read(path, dayfirst=True, monthfirst=True)
    with pytest.raises(InputError, match="Did you mean 'dayfirst'"):
        cashcast.read(path, day_first=True)


def test_rows_are_chosen_by_a_mapping_and_bring_their_uptime(written):
    text = "atm,date,type,cash,up\n" + "".join(
        f"a,2024-01-0{n + 1},{kind},{n + 5},50%\n" for n, kind in enumerate("wdx")
    )
    rows = cashcast.read([written(text)], value="cash", uptime="up", where={"type": ["w", "x"]})
    assert rows[["value", "uptime"]].to_dict("list") == {"value": [5, 7], "uptime": [0.5, 0.5]}


def test_what_was_set_aside_is_a_warning(written):
    with pytest.warns(InputWarning, match="Skipped 'Total'"):
        rows = cashcast.read(written("date,a,b,Total\n2024-01-01,1,2,3\n2024-01-02,3,4,7\n"))
    assert set(rows["series_id"]) == {"a", "b"}


def test_a_day_with_no_transaction_is_forecast_as_a_zero(written):
    random = np.random.default_rng(0)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(0, 120, 400), unit="D")
    payouts = pd.DataFrame({"series_id": random.choice(["a", "b"], 400), "date": days, "value": 20.0})
    rows = cashcast.read(written(payouts.to_csv(index=False)), transactions=True)
    sums = payouts.groupby(["series_id", "date"], as_index=False).sum()
    assert len(rows) > len(sums)
    pd.testing.assert_frame_equal(
        cashcast.forecast(rows).forecasts, cashcast.forecast(sums, settings={"gaps": "zero"}).forecasts
    )


def test_transactions_with_predictors_are_idle_up_to_the_last_one_and_unknown_after(written):
    rows = ["a,2024-01-01,5,1", "a,2024-01-01,6,1", "a,2024-01-02,,0", "b,2024-01-02,7,0", "b,2024-01-03,,1"]
    path = written("\n".join(["atm,date,cash,promo", *rows]))
    found = cashcast.read(path, predictors="promo", transactions=True).fillna(-1)
    assert found[["value", "promo"]].to_dict("list") == {"value": [11, 0, 7, -1], "promo": [1, 0, 0, 1]}
