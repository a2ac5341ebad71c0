"""What is a change of level and what is not: shifts, trends, outliers and holidays."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cashcast.models.simulation import paper_fleet
from tests.fleets import ALONE, COARSE, COUNTS, DAILY, FLEET, TREE, Node, Scenarios, Scene, forecast


def scenario(name, tell):
    tell.__name__ = name
    return tell


def spiked(back):
    return scenario(
        f"spiked{back}", lambda usual, draw: draw(usual).mask(usual.index == usual.index[-back], 100 * usual)
    )


def shifted(factor):
    return scenario(f"times{factor}", lambda usual, draw: draw(usual * np.where(ago(usual) < 21, factor, 1)))


def trending(start, end):
    return scenario(f"from{start}to{end}", lambda usual, draw: draw(usual * np.linspace(start, end, len(usual))))


def ago(values):
    return np.arange(len(values))[::-1]


SPIKES = {back: spiked(back) for back in (1, 9)}
SHIFTS = {factor: shifted(factor) for factor in (0.4, 2)}
TRENDS = {ends: trending(*ends) for ends in ((1, 3), (2.5, 1))}
SCENARIOS = Scenarios(*SPIKES.values(), *SHIFTS.values(), *TRENDS.values())


@pytest.mark.parametrize("scene", DAILY[1:] + COARSE, ids=str)
@pytest.mark.parametrize("back", SPIKES)
def test_a_wild_value_is_listed_and_barely_moves_the_forecast(back, scene):
    node = SCENARIOS.node(SPIKES[back], scene)
    assert not node.has_shift
    assert node.ratio == pytest.approx(1, abs=scene.tolerance)
    assert node.shape_error < scene.tolerance
    assert node.masked.loc[scene.dates[-back], "kind"] == "outlier"
    assert node.masked.loc[scene.dates[-back], "value"] == 100 * scene.usual().iloc[-back]


@pytest.mark.parametrize("scene", DAILY + COARSE[:1], ids=str)
@pytest.mark.parametrize("factor", SHIFTS)
def test_a_recent_shift_gives_the_new_level_with_the_old_pattern(factor, scene):
    node = SCENARIOS.node(SHIFTS[factor], scene)
    assert abs(scene.dates.get_loc(node.row["shift_date"]) - (len(scene.dates) - 21)) <= 4
    assert node.row["shift_ratio"] == pytest.approx(factor, rel=1.5 * scene.tolerance)
    assert node.row["train_start_date"] == node.row["shift_date"]
    assert node.ratio == pytest.approx(factor, rel=1.5 * scene.tolerance)
    assert node.shape_error < scene.tolerance


@pytest.mark.parametrize("factor", [0.05, 12])
def test_a_very_large_shift_is_neither_outliers_nor_an_outage(factor):
    usual = FLEET.usual()
    node = Node(
        FLEET.but(neighbours=5).forecast({"a": FLEET.draw(usual * np.where(ago(usual) < 21, factor, 1), 0)}), "a", FLEET
    )
    assert node.ratio == pytest.approx(factor, rel=0.1)
    assert node.masked.empty


@pytest.mark.parametrize("scene", [ALONE, FLEET.but(neighbours=5)], ids=str)
def test_a_constant_that_has_stepped_is_forecast_at_its_new_value(scene):
    steps = pd.Series(np.where(ago(scene.dates) < 21, 800.0, 500.0), scene.dates)
    forecasts = Node(scene.forecast({"a": steps}), "a").forecasts
    np.testing.assert_allclose(forecasts[["mean", "q50"]], 800, rtol=0.05)


@pytest.mark.parametrize("scene", [ALONE, FLEET.but(neighbours=5)], ids=str)
def test_a_week_at_twice_the_usual_demand_does_not_leave_the_machine_short(scene):
    usual = scene.usual()
    node = Node(scene.forecast({"a": scene.draw(usual * np.where(ago(usual) < 7, 2, 1), 0)}), "a")
    assert node.needs.loc[3, "q95"] > 0.9 * 2 * scene.usual(node.mean.index[:3]).sum()


def test_a_shift_of_the_whole_fleet_is_followed_at_every_level():
    mean = TREE.usual() * np.where(ago(TREE.dates) < 21, 0.5, 1)
    result = TREE.forecast({"a": TREE.draw(mean, 0)}, mean)
    assert Node(result, "a", TREE).ratio == pytest.approx(0.5, rel=0.2)
    assert Node(result, "total", TREE, "total").ratio == pytest.approx(0.5 * 23, rel=0.06)


@pytest.mark.parametrize("scene", DAILY + COARSE, ids=str)
@pytest.mark.parametrize("ends", TRENDS, ids=str)
def test_a_steady_trend_is_followed_and_not_chopped(ends, scene):
    node, (start, end) = SCENARIOS.node(TRENDS[ends], scene), ends
    midway = end + (end - start) / len(scene.dates) * len(node.mean) / 2
    assert not node.has_shift
    assert node.ratio == pytest.approx(midway, rel=1.5 * scene.tolerance)


@pytest.mark.parametrize("scene", [Scene(0.03), Scene(0.03, freq="W-MON"), Scene(0.03, freq="ME")], ids=str)
def test_a_clean_trend_goes_on_rising(scene):
    line = np.linspace(1, 3, len(scene.dates))
    node = Node(scene.forecast({"a": scene.draw(scene.usual() * line, 0)}), "a", scene)
    assert not node.has_shift
    assert 3 < node.ratio < 3.05 + 2 / len(line) * len(node.mean)


def christmas(dates):
    """A rush, then a slump that lasts into January."""
    day = dates.month * 100 + dates.day
    return np.select([(day >= 1215) & (day <= 1224), day == 1225, (day >= 1226) | (day <= 102)], [1.6, 0.2, 0.55], 1)


@pytest.mark.parametrize(
    "scene",
    [
        ALONE.but(periods=800, end="2024-01-09"),
        Scene(0.2, country="GB-ENG", periods=800, end="2024-01-02"),
        TREE.but(periods=800, end="2024-01-02"),
        COUNTS.but(periods=800, end="2024-01-09"),
        FLEET.but(periods=200, end="2024-01-02"),
    ],
    ids=str,
)
def test_christmas_just_before_the_origin_is_no_shift_and_does_not_last(scene):
    mean = scene.usual() * christmas(scene.dates)
    result = scene.forecast({"a": scene.draw(mean, 0)}, mean)
    assert result.series["shift_date"].notna().mean() < 0.05
    assert Node(result, "a", scene).ratio == pytest.approx(1, abs=1.5 * scene.tolerance)


@pytest.mark.parametrize("scene", [Scene(0.1, country="GB-ENG"), FLEET], ids=str)
def test_a_trim_does_not_forget_last_christmas(scene):
    scene = scene.but(end="2023-12-10", periods=800)
    mean = scene.usual() * christmas(scene.dates)
    node = Node(scene.forecast({"a": scene.draw(mean * np.where(ago(mean) < 21, 2, 1), 0)}, mean), "a")
    assert node.has_shift
    truth = 2 * scene.usual(node.mean.index) * christmas(node.mean.index)
    assert (node.mean - truth).abs().sum() / truth.sum() < scene.tolerance + 0.03


def paper_history(seeds):
    frames = []
    for seed in seeds:
        (rows,) = paper_fleet(seed).batches()
        rows = replace(rows, ids=tuple(f"{name}-{seed}" for name in rows.ids))
        names, dates = np.array(rows.ids)[rows.series], rows.days.astype("M8[D]")
        frames.append(pd.DataFrame({"series_id": names, "date": dates, "value": rows.values}))
    return pd.concat(frames, ignore_index=True)


def shift_dates(history, **options):
    series = forecast(history, horizon=1, **options).series
    return series.loc[series["level"] == "series", "shift_date"]


def test_the_papers_shifts_are_dated_within_a_week():
    fleets = [range(9001, 9026), *([seed] for seed in range(9101, 9104))]
    dates = pd.concat([shift_dates(paper_history(seeds)) for seeds in fleets])
    assert ((dates - pd.Timestamp("2015-01-01")).abs() <= pd.Timedelta(days=7)).mean() >= 0.88


def test_the_papers_series_before_their_shift_show_none_after_the_ramp_up():
    dates = shift_dates(paper_history(range(9201, 9234)), as_of="2014-12-31")
    assert (dates > "2014-06-18").mean() <= 0.01


def test_the_rolling_rule_gives_the_published_macros_dates():
    history = paper_history([123])
    history["series_id"] = history["series_id"].str.extract(r"(\d+)")[0].str.zfill(2)
    days = shift_dates(history, settings={"shift.method": "rolling"}).dt.strftime("%m-%d").fillna("")
    assert list(days) == ["01-08", "", "01-12", "", "01-15", "01-09", "", "", "01-10", "", "01-16", "03-25"]


def test_shifts_can_be_turned_off():
    series = forecast(paper_history([123]), settings={"shift.method": "none"}).series
    assert series["shift_date"].isna().all()
    assert (series["train_start_date"] == "2014-05-01").all()


def level_after(factor, first, last):
    """The forecast of a series around 1 that was `factor` times as high from `first` to `last` days ago."""
    values = np.random.default_rng(5).gamma(100, 0.01, 400)
    values[(ago(values) <= first) & (ago(values) >= last)] *= factor
    dates = pd.date_range(end="2024-06-20", periods=len(values))
    return forecast(pd.DataFrame({"series_id": "a", "date": dates, "value": values})).forecasts["mean"].mean()


@pytest.mark.parametrize("factor", [0.4, 2])
def test_a_change_too_young_to_date_is_followed_once_it_outlasts_a_holiday_week(factor):
    assert (level_after(factor, 10, 0) - 1) / (factor - 1) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("factor", [0.3, 2])
@pytest.mark.parametrize("last", [3, 10])
def test_an_odd_week_that_no_calendar_explains_is_forgotten_once_it_is_over(factor, last):
    assert level_after(factor, last + 6, last) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("values", [[1234], [500, 1000, 500]])
def test_a_new_machines_first_values_are_not_taken_for_a_unit_of_count(values):
    dates = pd.date_range(end="2024-06-20", periods=len(values))
    table = forecast(pd.DataFrame({"series_id": "a", "date": dates, "value": values})).forecasts
    assert ((table["q20"] < table["q40"]) & (table["q40"] < table["mean"]) & (table["mean"] < table["q80"])).all()


def test_no_slope_is_drawn_through_the_three_weeks_since_a_shift():
    values = np.random.default_rng(3).gamma(44, 1 / 44, 500) * np.linspace(1, 1.15, 500)
    values[-21:] *= 2
    dates = pd.date_range(end="2024-06-20", periods=len(values))
    result = forecast(pd.DataFrame({"series_id": "a", "date": dates, "value": values}))
    weights = result.candidates.query("node == 'a'").set_index("candidate")["weight"]
    assert not weights.index.str.contains("trend").any()
    assert weights.sum() == pytest.approx(1)
    assert result.forecasts["mean"].mean() == pytest.approx(2.3, rel=0.08)
