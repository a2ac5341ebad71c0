"""Zeros that are not ordinary demand: outages, stops, closed days and seasons, and series with nothing else."""

import numpy as np
import pandas as pd
import pytest

from cashcast.results import NEED_QUANTILES, QUANTILES
from tests.fleets import ALONE, COARSE, COUNTS, FLEET, LEVELS, TREE, Node, Scenarios, Scene, forecast

VALUES = ["mean", "base_mean", *QUANTILES]
SOME = (ALONE, FLEET, TREE, COUNTS)


def down(name, start, stop=None):
    def scenario(usual, draw):
        values = draw(usual)
        values.iloc[start:stop] = 0
        return values

    scenario.__name__ = name
    return scenario


def zero_on_sundays(usual, draw):
    return draw(usual) * (usual.index.day_of_week != 6)


def absent_on_sundays(usual, draw):
    return draw(usual)[usual.index.day_of_week != 6]


def zero_at_weekends_since_spring(usual, draw):
    return draw(usual) * ((usual.index.day_of_week < 5) | (usual.index < "2024-04-01"))


def open_on_sundays_again(usual, draw):
    return draw(usual) * ((usual.index.day_of_week != 6) | (usual.index > usual.index[-21]))


def all_zero(usual, draw):
    return usual * 0


def constant(usual, draw):
    return usual * 0 + 7.25


def single_demand(usual, draw):
    return (usual * 0).mask(usual.index == usual.index[-len(usual) // 3], 40)


past_outage, current_outage = down("past_outage", -25, -15), down("current_outage", -10)
stopped, resumed, just_resumed = down("stopped", -15), down("resumed", -70, -20), down("just_resumed", -40, -3)
CLOSED = (zero_on_sundays, absent_on_sundays, zero_at_weekends_since_spring)
SCENARIOS = Scenarios(
    past_outage,
    current_outage,
    stopped,
    resumed,
    just_resumed,
    *CLOSED,
    open_on_sundays_again,
    all_zero,
    constant,
    single_demand,
)


@pytest.mark.parametrize("scene", SOME, ids=str)
@pytest.mark.parametrize("scenario", [past_outage, current_outage, resumed, just_resumed])
def test_an_outage_is_masked_and_leaves_the_level_alone(scenario, scene):
    node = SCENARIOS.node(scenario, scene)
    assert node.row["status"] == "ok"
    assert not node.has_shift
    assert not node.row["intermittent"]
    assert node.ratio == pytest.approx(1, abs=scene.tolerance)
    assert (node.masked["kind"] == "outage").sum() >= 10
    assert ("outage" in str(node.row["reason"])) == (scenario is current_outage)


@pytest.mark.parametrize("scene", SOME + COARSE, ids=str)
def test_a_long_run_of_zeros_up_to_the_origin_is_a_stop(scene):
    node = SCENARIOS.node(stopped, scene)
    assert node.ratio < 0.05
    assert "stopped" in node.row["reason"]


@pytest.mark.parametrize("scene", [FLEET, TREE, COUNTS], ids=str)
def test_parents_follow_neither_outages_nor_stops(scene):
    result = SCENARIOS.node(stopped, scene).result
    base = result.forecasts.groupby("level")["base_mean"].sum()
    np.testing.assert_allclose(base, base["series"], rtol=scene.tolerance / 2)


def test_an_outage_of_the_whole_fleet_is_still_an_outage():
    mean = FLEET.usual()
    mean.iloc[-10:] = 0
    node = Node(FLEET.forecast({"a": FLEET.draw(mean, 0)}, mean), "a", FLEET)
    assert node.ratio == pytest.approx(1, abs=FLEET.tolerance)


@pytest.mark.parametrize("scene", SOME, ids=str)
@pytest.mark.parametrize("scenario", CLOSED)
def test_a_closed_weekday_is_exactly_zero_and_the_others_are_as_usual(scenario, scene):
    node = SCENARIOS.node(scenario, scene)
    shut = node.mean.index.day_of_week >= (5 if scenario is zero_at_weekends_since_spring else 6)
    assert (node.forecasts.loc[shut, VALUES] == 0).all(axis=None)
    assert node.mean[~shut].sum() / scene.usual(node.mean.index)[~shut].sum() == pytest.approx(1, abs=scene.tolerance)
    assert not node.row["intermittent"]
    assert not node.has_shift
    assert pd.isna(node.row["reason"])  # the history ends on a Sunday, which is no outage


@pytest.mark.parametrize(("scenario", "method"), [(absent_on_sundays, "top_down"), (zero_on_sundays, "mint")])
def test_a_fleet_that_is_all_closed_on_sundays_is_zero_at_every_level(scenario, method):
    history = TREE.but(neighbours=7, periods=150).history({})
    sundays = history["date"].dt.day_of_week == 6
    history = history[~sundays] if scenario is absent_on_sundays else history.assign(value=history["value"] * ~sundays)
    forecasts = forecast(history, levels=LEVELS, settings={"reconcile.method": method}).forecasts
    assert ((forecasts[VALUES] == 0).all(axis=1) == (forecasts["date"].dt.day_of_week == 6)).all()


@pytest.mark.parametrize("scene", [ALONE, FLEET], ids=str)
def test_a_weekday_that_has_opened_again_is_forecast_at_what_it_has_paid_since(scene):
    mean = SCENARIOS.node(open_on_sundays_again, scene).mean
    assert mean[mean.index.day_of_week == 6].mean() == pytest.approx(700, rel=0.3)


def test_a_series_open_one_day_a_week_is_forecast_on_that_day():
    market = FLEET.draw(FLEET.usual(), 0) * (FLEET.dates.day_of_week == 4)
    mean = Node(FLEET.but(neighbours=5).forecast({"a": market}), "a").mean
    np.testing.assert_allclose(mean, 1500 * (mean.index.day_of_week == 4), rtol=0.1)


@pytest.mark.parametrize(
    "scene",
    [
        Scene(0.1, periods=800, end="2024-08-11"),
        Scene(0.3, 6, hierarchy=True, country="GB-ENG", periods=730, end="2024-03-10"),
        Scene(None, 6, periods=1100, end="2024-08-11"),
        Scene(0.1, 6, freq="W-SUN", end="2024-03-10"),
        Scene(0.1, freq="MS", periods=36, end="2024-03-10"),
    ],
    ids=str,
)
def test_a_summer_site_is_continuous_and_near_zero_out_of_season(scene):
    values = scene.draw(scene.usual(), 0) * scene.dates.month.isin([5, 6, 7, 8, 9])
    node = Node(scene.forecast({"a": values}, horizon={"D": 120, "W": 17, "M": 4}[scene.freq[0]]), "a")
    shares, months = node.mean / scene.usual(node.mean.index), node.mean.index.month
    assert not node.row["intermittent"]
    assert shares[months.isin([3, 11, 12]) | (months == 4) & (shares.index.day < 20)].max() < 0.05
    assert shares[months.isin([6, 7, 8]) | (months == 9) & (shares.index.day < 20)].mean() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("scene", SOME + COARSE, ids=str)
@pytest.mark.parametrize(("scenario", "value"), [(all_zero, 0), (constant, 7.25)])
def test_a_constant_series_is_forecast_as_that_constant(scenario, value, scene):
    node = SCENARIOS.node(scenario, scene)
    np.testing.assert_allclose(node.forecasts[VALUES], value, rtol=1e-9)
    np.testing.assert_allclose(node.needs[["mean", *NEED_QUANTILES]].div(node.needs.index, axis=0), value, rtol=1e-9)


@pytest.mark.parametrize("scene", SOME + COARSE, ids=str)
def test_a_single_demand_gives_a_small_positive_rate(scene):
    node = SCENARIOS.node(single_demand, scene)
    assert (node.mean > 0).all()
    assert node.mean.mean() < 5 * 40 / len(scene.dates)
    assert (node.forecasts["q50"] == 0).all()


@pytest.mark.parametrize("at", [0, 200])
def test_a_single_demand_at_either_end_gives_a_small_positive_rate(at):
    values = pd.Series(40.0 * (np.arange(201) == at), ALONE.dates[-201:])
    mean = Node(ALONE.forecast({"a": values}), "a").mean
    assert (mean > 0).all()
    assert mean.mean() < 4


@pytest.mark.parametrize("method", ["top_down", "mint"])
def test_a_parent_of_only_zeros_is_zero(method):
    history = TREE.but(neighbours=7, periods=150).history({})
    history.loc[history["city"] == "york", "value"] = 0
    history.loc[(history["city"] == "bath") & (history["date"] > "2024-09-01"), "value"] = 0
    result = forecast(history, levels=LEVELS, settings={"reconcile.method": method})
    for city in ("north/york", "south/bath"):
        assert (Node(result, city, level="city").forecasts[VALUES] == 0).all(axis=None)
