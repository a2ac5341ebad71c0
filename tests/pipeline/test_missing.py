"""New, silent and gappy series: a period with no row is not a period with no demand."""

import numpy as np
import pandas as pd
import pytest

from tests.fleets import ALONE, COARSE, COUNTS, DAILY, FLEET, LEVELS, TREE, Node, Scenarios, forecast, long

FLEETS = (FLEET, TREE, COUNTS, *COARSE)


def aged(periods):
    def scenario(usual, draw):
        return draw(usual).iloc[-periods:].clip(lower=1)

    scenario.__name__ = f"aged{periods}"
    return scenario


def ordinary(usual, draw):
    return draw(usual)


def installed_late(usual, draw):
    return draw(usual * 8).iloc[-len(usual) // 3 :]


def silent_lately(usual, draw):
    return draw(usual).iloc[:-4]


def removed(usual, draw):
    return draw(usual * 10).iloc[: -len(usual) // 4]


def gappy(usual, draw):
    kept = np.random.default_rng(0).random(len(usual)) > 0.2
    kept[-25:-14] = False
    return draw(usual)[kept]


YOUNG = {periods: aged(periods) for periods in (1, 3, 10, 20)}
SCENARIOS = Scenarios(*YOUNG.values(), ordinary, installed_late, silent_lately, removed, gappy)


@pytest.mark.parametrize("scene", FLEETS, ids=str)
@pytest.mark.parametrize("periods", YOUNG)
def test_a_young_series_gets_its_own_level_and_the_fleets_profile(periods, scene):
    node = SCENARIOS.node(YOUNG[periods], scene)
    assert node.ratio == pytest.approx(1, abs=0.05 + 2.5 * (scene.noise or 0.4) / periods**0.5)
    assert node.shape_error < scene.tolerance
    assert not node.has_shift
    if periods <= 3:
        assert (node.row["status"], node.row["method"]) == ("fallback", "simple")
        assert "history" in node.row["reason"]


@pytest.mark.parametrize("scene", FLEETS, ids=str)
@pytest.mark.parametrize("periods", [1, 3])
def test_a_young_series_has_wider_quantiles_than_an_old_one(periods, scene):
    young, old = (SCENARIOS.node(scenario, scene).needs.iloc[-1] for scenario in (YOUNG[periods], ordinary))
    assert young["q95"] / young["mean"] - 1 > 1.5 * (old["q95"] / old["mean"] - 1)


@pytest.mark.parametrize("periods", YOUNG)
def test_a_young_series_alone_is_forecast_near_its_level_with_wide_quantiles(periods):
    node = SCENARIOS.node(YOUNG[periods], ALONE)
    assert node.ratio == pytest.approx(1, abs=0.45)
    assert len(node.forecasts) == 28
    assert (node.forecasts["q95"] > 1.15 * node.mean).all()


@pytest.mark.parametrize("scene", FLEETS, ids=str)
def test_a_late_series_starts_at_its_first_row(scene):
    node = SCENARIOS.node(installed_late, scene)
    assert node.row["train_start_date"] == scene.dates[-len(scene.dates) // 3]
    assert not node.has_shift
    assert not node.row["intermittent"]
    assert node.ratio / 8 == pytest.approx(1, abs=scene.tolerance)


@pytest.mark.parametrize("scene", FLEETS, ids=str)
def test_parents_see_no_shift_when_children_come_and_go(scene):
    series = SCENARIOS.node(ordinary, scene).result.series
    assert series.loc[series["level"] != "series", "shift_date"].isna().all()


@pytest.mark.parametrize("scene", FLEETS, ids=str)
def test_a_series_silent_lately_is_forecast_for_the_same_dates_at_its_level(scene):
    node = SCENARIOS.node(silent_lately, scene)
    assert node.mean.index.equals(SCENARIOS.node(ordinary, scene).mean.index)
    assert node.mean.index[0] > scene.dates[-1]
    assert node.row["status"] == "ok"
    assert node.ratio == pytest.approx(1, abs=scene.tolerance)
    assert node.shape_error < scene.tolerance


@pytest.mark.parametrize("scene", FLEETS, ids=str)
def test_a_series_silent_for_months_is_inactive_and_counts_in_no_total(scene):
    node = SCENARIOS.node(removed, scene)
    assert node.row["status"] == "inactive"
    assert node.forecasts.empty
    assert node.needs.empty
    base = node.result.forecasts.groupby("level")["base_mean"].sum()
    np.testing.assert_allclose(base, base["series"], rtol=scene.tolerance / 2)


@pytest.mark.parametrize(("scene", "periods"), [(FLEET, 56), (COARSE[0], 8), (COARSE[1], 6)], ids=str)
def test_inactive_means_no_row_in_eight_weeks_or_six_months(scene, periods):
    values = scene.draw(scene.usual(), 0)
    result = scene.but(neighbours=3).forecast({"gone": values.iloc[:-periods], "here": values.iloc[: 1 - periods]})
    assert Node(result, "gone").row["status"] == "inactive"
    assert Node(result, "here").row["status"] == "ok"


def test_a_parent_whose_series_are_all_inactive_is_inactive():
    history = TREE.but(neighbours=5, periods=200).history({})
    result = forecast(history[(history["city"] != "york") | (history["date"] < "2024-05-01")], levels=LEVELS)
    york = Node(result, "north/york", level="city")
    assert york.row["status"] == "inactive"
    assert york.forecasts.empty


@pytest.mark.parametrize("scene", DAILY + COARSE, ids=str)
def test_gaps_are_unknown_and_leave_the_pattern_aligned(scene):
    node = SCENARIOS.node(gappy, scene)
    assert node.ratio == pytest.approx(1, abs=scene.tolerance)
    assert node.shape_error < scene.tolerance
    assert not node.has_shift
    assert not node.row["intermittent"]


@pytest.mark.parametrize("scene", [ALONE, FLEET.but(neighbours=4)], ids=str)
def test_days_missing_for_the_whole_fleet_leave_the_pattern_aligned(scene):
    history = scene.history({"a": scene.draw(scene.usual(), "a")})
    node = Node(forecast(history[~history["date"].isin(scene.dates[[-2, -9, -10, -11, -100]])]), "a", scene)
    assert node.ratio == pytest.approx(1, abs=scene.tolerance)
    assert node.shape_error < 0.05


@pytest.mark.parametrize(
    "scene", [COUNTS.but(neighbours=0), COUNTS.but(neighbours=8), COUNTS.but(freq="MS", country=None)], ids=str
)
def test_a_table_of_only_non_zero_periods_is_forecast_like_the_full_one(scene):
    scene = scene.but(hierarchy=False)
    mean = scene.usual() / 20
    full = scene.history({"a": scene.draw(mean, "a")}, mean)
    sparse = forecast(full[full["value"] > 0], as_of=scene.dates[-1].date())
    assert sparse.notices["message"].str.contains("gaps=zero").any()
    assert "inactive" not in set(sparse.series["status"])
    assert sparse.forecasts["mean"].sum() == pytest.approx(forecast(full).forecasts["mean"].sum(), rel=0.1)


def test_the_as_of_of_a_sparse_table_is_its_last_date():
    mean = COUNTS.usual() / 30
    full = COUNTS.but(neighbours=8).history({}, mean)
    sparse = full[full["value"] > 0]
    assert forecast(sparse).as_of == sparse["date"].max().date()


def test_transactions_are_summed_and_a_day_with_none_is_zero():
    days = ALONE.dates[ALONE.dates.day % 4 > 0]
    stamps = (days + pd.Timedelta(hours=9)).append(days + pd.Timedelta(hours=17))
    result = forecast(long({"a": pd.Series(50.0, stamps)}))
    assert result.notices["message"].str.contains("gaps=zero").any()
    assert Node(result, "a").mean.mean() == pytest.approx(100 * len(days) / len(ALONE.dates), rel=0.1)


@pytest.mark.parametrize(("gaps", "share"), [("unknown", 1), ("zero", 0.4)])
def test_the_gaps_setting_overrides_the_guess(gaps, share):
    values = ALONE.draw(ALONE.usual(), 0)[np.random.default_rng(1).random(500) < 0.4]
    assert Node(ALONE.forecast({"a": values}, settings={"gaps": gaps}), "a", ALONE).ratio == pytest.approx(share, 0.25)


def test_with_zero_gaps_a_late_series_is_not_diluted_by_the_time_before_it():
    late = FLEET.draw(FLEET.usual(), 0).iloc[-45:]
    result = FLEET.but(neighbours=3).forecast({"a": late}, settings={"gaps": "zero"})
    node = Node(result, "a", FLEET)
    assert node.ratio == pytest.approx(1, abs=FLEET.tolerance)
    assert result.series["shift_date"].isna().all()
    assert not node.row["intermittent"]
