"""The Python API as a notebook uses it: any table in, and results that show themselves."""

import base64
import pickle
import re
import subprocess
import sys
from dataclasses import fields
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cashcast
from cashcast import InputError
from tests.commands import expected, history
from tests.fleets import LEVELS

HOSTILE = "<b>north</b>"


@pytest.fixture(scope="module")
def small():
    """Three series with text that must stay text. One has the name of its region, and one has stopped."""
    rows = history().query("series_id in ['007', '[bold]x[/]', 'NA']").assign(region="north")
    rows = rows[(rows["series_id"] != "NA") | (rows["date"] < "2024-06-01")].drop(columns="city")
    return rows.replace({"series_id": {"007": "north", "[bold]x[/]": HOSTILE}}).reset_index(drop=True)


@pytest.fixture(scope="module")
def result(small):
    return cashcast.forecast(small, 7, ["region"])


def renamed(rows, *names):
    return rows.rename(columns=dict(zip(("series_id", "date", "value"), names, strict=True)))


@pytest.mark.parametrize(
    ("convert", "names"),
    [
        (lambda rows: renamed(rows, "unique_id", "ds", "y").set_index("unique_id"), {}),
        (lambda rows: rows.assign(y=1, ds="x", unique_id=0), {}),
        (
            lambda rows: renamed(rows, "atm", "day", "cash").assign(value=1),
            {"id": "atm", "date": "day", "value": "cash"},
        ),
        (lambda rows: pl.from_pandas(rows).cast({"date": pl.Date, "region": pl.Categorical, "value": pl.Int32}), {}),
        (lambda rows: pa.Table.from_pandas(renamed(rows, "unique_id", "ds", "y")), {}),
    ],
    ids=["statsforecast", "ours first", "named", "polars", "arrow"],
)
def test_any_table_and_any_names_give_the_same_forecast(small, result, convert, names):
    found = cashcast.forecast(convert(small), 7, ["region"], **names)
    pd.testing.assert_frame_equal(found.forecasts, result.forecasts)


@pytest.mark.parametrize(
    ("convert", "names", "message"),
    [
        (lambda rows: rows, {"value": "valeu"}, "Did you mean 'value'"),
        (lambda rows: renamed(rows, "atm", "date", "value"), {}, "pass id=, with one of: .*atm"),
        (lambda rows: rows, {"id": "value"}, "Name each once"),
        (lambda rows: rows.assign(cash=1), {"value": "cash", "uptime": "cash"}, "Name each once"),
        (lambda rows: pl.from_pandas(rows).lazy(), {}, "LazyFrame. Give a DataFrame"),
        (lambda rows: rows["value"], {}, "Series. Give a DataFrame"),
        (lambda rows: "withdrawals.csv", {}, "cashcast.read"),
    ],
)
def test_a_table_that_will_not_do_gets_the_remedy(small, convert, names, message):
    with pytest.raises(InputError, match=message):
        cashcast.forecast(convert(small), **names)


def test_a_script_loads_neither_prefect_nor_what_only_shows_results():
    code = "import sys; from cashcast import *; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numba" in loaded
    assert not {"prefect", "sqlalchemy", "plotly", "jinja2"} & set(loaded)


def test_the_repr_is_a_few_lines_with_the_total(result):
    total = result.forecasts.query("level == 'total'")["mean"].sum()
    assert repr(result).startswith("Forecast of 3 series, as of 13 Oct 2024\n")
    assert f"{total:,.0f} over the next 7 days" in repr(result)
    assert "1 inactive" in repr(result)
    assert repr(result).count("\n") < 8


def test_the_card_has_the_needs_and_a_picture_and_keeps_text_as_text(result):
    card = pickle.loads(pickle.dumps(result))._repr_html_()
    need = result.cash_needs.query("level == 'series' and periods == 7")["q95"].max()
    assert re.search(f"<td>&lt;b&gt;north&lt;/b&gt;</td>.*<td>{need:,.0f}</td>", card)
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,(.*?)"', card)[1]))
    assert {"History", "Forecast"} <= set(picture.itertext())


def test_a_forecast_that_was_built_by_hand_prints_but_has_no_history_to_plot(result):
    built = cashcast.Forecast(*(getattr(result, each.name) for each in fields(result)[:10]))
    assert repr(built) == repr(result).replace("days", "periods")
    assert "<table" in built._repr_html_()
    with pytest.raises(InputError, match="built by hand"):
        built.plot()


def test_a_plot_has_the_nodes_own_history_forecast_and_shift(small, result):
    figure = result.plot(HOSTILE, periods=10)
    traces, own = {each.name: each for each in figure.data}, result.forecasts[result.forecasts["node"] == HOSTILE]
    seen = small[small["series_id"] == HOSTILE]
    assert np.array_equal(traces["History"].y, seen["value"])
    assert np.array_equal(traces["History"].x, seen["date"])
    assert np.array_equal(traces["Forecast"].y, own["mean"])
    assert np.array_equal(traces["90% range"].y, own["q95"])
    assert re.fullmatch(r"Level shift \+(9|10)\d%", figure.layout.shapes[0].name)
    assert figure.layout.title.text == "&lt;b&gt;north&lt;/b&gt;"
    assert (pd.Timestamp("2024-10-14") - figure.layout.xaxis.range[0]).days == 10


def test_a_plot_finds_its_node_or_says_how(result):
    assert result.plot().layout.title.text == "total"
    assert result.plot("north", level="region").data[-1].y.sum() > result.plot("north", level="series").data[-1].y.sum()
    assert len(result.plot("NA").data[-1].y) == 0
    for arguments, message in [
        ({"node": "north"}, "Give `level`: region or series"),
        ({"node": "nort"}, "Did you mean 'north'"),
        ({"node": "north", "level": "city"}, "Unknown level"),
        ({"periods": 0}, "number of periods"),
    ]:
        with pytest.raises(InputError, match=message):
            result.plot(**arguments)


def test_the_report_is_written_with_no_store(tmp_path):
    page = expected().report(tmp_path / "report.html", "007").read_text()
    assert all(name in page for name in ("Cash forecast", '"007"', f'"{LEVELS[1]}"'))
    assert "not the published run" not in page


def test_a_plan_shows_its_orders(tmp_path):
    machines = pl.DataFrame({"series_id": ["007", "NA"], "balance": [500, 40_000], "capacity": [20_000, 40_000]})
    with pytest.warns(cashcast.InputWarning, match="no balance"):
        plan = cashcast.plan_refills(expected(), machines)
    ((name, load),) = plan.orders[["series_id", "load"]].to_numpy()
    assert name == "007"
    assert f"1 visit, loading {load:,.0f}" in repr(plan)
    assert re.search(f"<td>007</td>.*<td>{load:,.0f}</td>", plan._repr_html_())

    traces = {each.name: each for each in plan.plot("007").data}
    assert list(traces["Order now"].y) == [load]
    assert list(traces["Closing balance"].y) == [500, *plan.outlook.query("series_id == '007'")["expected_balance"]]
    assert plan.plot().data[0].y.sum() == pytest.approx(plan.outlook["load"].sum())
    with pytest.raises(InputError, match="Did you mean '007'"):
        plan.plot("0007")
    assert "Cash forecast" in plan.report(tmp_path / "plan.html").read_text()


def test_a_backtest_scores_each_variant_against_what_happened(small):
    rows = renamed(small[small["series_id"] != "NA"], "unique_id", "ds", "y")
    found = cashcast.backtest(rows, 7, origins=1, compare={"no <trim>": {"shift.method": "none"}})
    (origin,) = found.origins
    wape = found.scores.query("level == 'series' and horizon == method == 'all'").set_index("variant")["wape"]
    assert list(wape.index) == ["cashcast", "seasonal naive", "no <trim>"]
    assert wape["cashcast"] != wape["no <trim>"]

    then = cashcast.forecast(rows, 7, as_of=origin).forecasts
    met = then.merge(rows, left_on=["node", "date"], right_on=["unique_id", "ds"])
    assert len(met) == 14
    assert wape["cashcast"] == pytest.approx((met["mean"] - met["y"]).abs().sum() / met["y"].sum())
    assert "Backtest from 1 origin, the last on 6 Oct 2024" in repr(found)
    assert "<td>no &lt;trim&gt;</td>" in found._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"origins": 0}, "1 or more"),
        ({"compare": ["shift.method=none"]}, "Give a Mapping"),
        ({"compare": {"shift.method": "none"}}, "needs a name"),
        ({"compare": {"longer": {"horizon": 9}}}, "changes horizon"),
    ],
)
def test_a_bad_backtest_gets_the_remedy(small, arguments, message):
    with pytest.raises(InputError, match=message):
        cashcast.backtest(small, **arguments)
