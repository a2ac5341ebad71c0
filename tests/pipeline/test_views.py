"""The rules of the result tables. `tests.fleets.forecast` checks that each is finite, ordered and coherent."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from cashcast import InputWarning
from tests.fleets import ALONE, TREE, Node, forecast, long

SCENE = TREE.but(neighbours=8, periods=150)
METHODS = {
    "top_down": {},
    "historical": {"reconcile.shares": "historical"},
    "middle_out": {"reconcile.method": "middle_out", "reconcile.level": "region"},
    "bottom_up": {"reconcile.method": "bottom_up"},
    "mint": {"reconcile.method": "mint"},
}


@cache
def reconciled(method):
    usual = SCENE.usual()
    series = {
        "constant": usual * 0 + 300,
        "closed": SCENE.draw(usual, 1) * (usual.index.day_of_week != 6),
        "new": SCENE.draw(usual, 2).iloc[-2:],
        "removed": SCENE.draw(usual, 3).iloc[:50],
        "sparse": SCENE.draw(usual, 4) * (np.random.default_rng(0).random(len(usual)) < 0.2),
    }
    return SCENE.forecast(series, settings=METHODS[method])


def test_the_tables_have_the_views_columns():
    result = reconciled("top_down")
    assert " ".join(result.forecasts) == "level node date mean base_mean q05 q10 q20 q30 q40 q50 q60 q70 q80 q90 q95"
    assert " ".join(result.cash_needs) == "level node periods mean q50 q80 q90 q95 q99"
    assert " ".join(result.series).startswith(
        "level node status reason method model shift_date shift_ratio train_start_date intermittent median_interval "
        "holdout_error"
    )


def test_there_is_a_row_for_each_node_and_period():
    result = reconciled("top_down")
    names = result.series.groupby("level", sort=False)["node"].agg(list)
    assert list(names.index) == ["total", "region", "city", "series"]
    assert (names["total"], names["region"], names["city"][0]) == (["total"], ["north", "south"], "north/leeds")
    assert list(result.forecasts.groupby(["level", "node"])["date"].nunique()) == [28] * (len(result.series) - 1)
    assert not result.forecasts.duplicated(["level", "node", "date"]).any()


def test_each_status_comes_with_its_method_and_reason():
    series = reconciled("top_down").series
    ok, fallback, inactive = (series[series["status"] == status] for status in ("ok", "fallback", "inactive"))
    assert len(ok) + len(fallback) + len(inactive) == len(series)
    assert set(ok["method"]) <= {"croston", "statespace", "pattern"}
    assert ok[["model", "train_start_date", "intermittent", "holdout_error"]].notna().all(axis=None)
    assert set(fallback["method"]) == {"simple"}
    assert fallback[["reason", "model"]].notna().all(axis=None)
    assert list(inactive["node"]) == ["removed"]


def test_the_method_is_the_family_with_the_most_weight():
    result = reconciled("top_down")
    weights = result.candidates.pivot_table("weight", ["level", "node"], "method", "sum")
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=0.02)
    assert weights.idxmax(axis=1).equals(result.series.set_index(["level", "node"])["method"].loc[weights.index])


@pytest.mark.parametrize(
    ("method", "level"),
    [("top_down", "total"), ("historical", "total"), ("middle_out", "region"), ("bottom_up", "series")],
)
def test_a_reconciliation_keeps_its_own_level(method, level):
    kept = reconciled(method).forecasts.query("level == @level")
    np.testing.assert_allclose(kept["mean"], kept["base_mean"], rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_reconciliation_scales_neither_a_constant_nor_a_closed_day(method):
    result = reconciled(method)
    np.testing.assert_allclose(Node(result, "constant").mean, 300, rtol=1e-12)
    closed = Node(result, "closed").forecasts
    assert (closed.loc[closed.index.day_of_week == 6, ["mean", "q95"]] == 0).all(axis=None)
    assert Node(result, "n00", SCENE).ratio == pytest.approx(0.7, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_base_means_do_not_depend_on_the_reconciliation(method):
    pd.testing.assert_series_equal(*(reconciled(each).forecasts["base_mean"] for each in (method, "bottom_up")))


@pytest.mark.parametrize("method", METHODS)
def test_quantiles_and_cash_needs_follow_the_mean(method):
    node, own = Node(reconciled(method), "n01"), Node(reconciled("bottom_up"), "n01")
    np.testing.assert_allclose(node.needs["mean"], node.mean.cumsum().iloc[node.needs.index - 1], rtol=1e-9)
    np.testing.assert_allclose(node.forecasts["q50"] / node.mean, own.forecasts["q50"] / own.mean, rtol=0.02)
    np.testing.assert_allclose(node.needs["q50"], node.needs["mean"], rtol=0.06)


def test_a_longer_cycle_never_needs_less_cash():
    needs = reconciled("top_down").cash_needs
    assert (needs.groupby(["level", "node"]).diff().dropna() >= 0).all(axis=None)


def test_a_cash_need_is_less_than_the_sum_of_the_daily_quantiles():
    node = Node(reconciled("top_down"), "n01")
    assert node.needs.loc[14, "mean"] < node.needs.loc[14, "q95"] < 0.85 * node.forecasts["q95"].iloc[:14].sum()


@pytest.mark.parametrize(
    ("horizon", "settings", "cycles"), [(1, {}, []), (10, {}, [3, 7]), (10, {"cycles": "10,1,11"}, [1, 10])]
)
def test_a_cycle_longer_than_the_horizon_is_left_out(horizon, settings, cycles):
    scene = ALONE.but(periods=40)
    result = scene.forecast({"a": scene.draw(scene.usual(), 0)}, horizon=horizon, settings=settings)
    assert list(Node(result, "a").needs.index) == cycles


def test_the_default_horizon_grows_to_the_longest_cycle():
    needs = ALONE.but(periods=60).forecast({"a": ALONE.but(periods=60).usual()}, settings={"cycles": "30"}).cash_needs
    assert set(needs["periods"]) == {30}


@pytest.mark.parametrize(
    ("options", "warns", "message"),
    [
        ({"horizon": 10, "settings": {"cycles": "7,30"}}, True, "Cycles of 30 days are left out"),
        ({"horizon": 10}, False, "only for cycles within the horizon"),
        ({"freq": "W"}, False, "week with days missing is scaled up"),
        ({"country": "GB"}, False, "such as GB-ENG"),
    ],
)
def test_what_is_changed_or_left_out_has_a_notice(options, warns, message, recwarn):
    notices = forecast(long({"a": ALONE.but(periods=90).usual()}), **options).notices
    assert notices["message"].str.contains(message).any()
    assert any(message in str(each.message) for each in recwarn) == warns


def test_a_year_with_no_known_holidays_and_negative_payouts_are_warnings():
    usual = ALONE.but(periods=40, end="1985-06-01").usual()
    with pytest.warns(InputWarning) as caught:
        forecast(long({"a": -usual}), country="EE")
    assert all(any(text in str(each.message) for each in caught) for text in ("EE in 1985", "--negate"))
