"""Planted calendar effects are found again, and shown."""

import holidays
import numpy as np
import pandas as pd
import pytest

from cashcast import InputWarning
from tests.fleets import ALONE, COUNTS, FLEET, LEVELS, TREE, WEEKDAYS, Node, Scene, forecast, long

SOME = (Scene(0.08, periods=1100), Scene(0.25, 20, hierarchy=True, periods=800), Scene(None, 40, periods=800))


def planted(scene, factors, **options):
    """The node `a` of a fleet that all has these factors, and its forecast over the usual demand."""
    mean = scene.usual() * factors(scene.dates)
    values = scene.draw(mean, 0)
    if (rare := mean != scene.usual()).mean() < 0.02:  # or the luck of a few draws would be the truth
        values[rare] = mean[rare].round()
    node = Node(scene.forecast({"a": values}, mean, **options), "a", scene)
    return node, node.mean / scene.usual(node.mean.index)


def assert_found(scene, factors, **options):
    """The special periods' factor against the others', and the level."""
    node, shares = planted(scene, factors, **options)
    truth = pd.Series(factors(shares.index), shares.index)
    assert truth.nunique() > 1
    assert shares[truth == 1].mean() == pytest.approx(1, abs=scene.tolerance)
    for factor in set(truth) - {1}:
        found = shares[truth == factor].mean() / shares[truth == 1].mean()
        assert found - 1 == pytest.approx(factor - 1, rel=0.25)
    return node


def named(country, name):
    country, _, part = country.partition("-")
    days = holidays.country_holidays(country, part or None, range(2015, 2026), language="en_US", observed=False)
    return pd.DatetimeIndex(days.get_named(name))


@pytest.mark.parametrize("scene", [ALONE, COUNTS], ids=str)
def test_the_weekday_profile_is_recovered_and_stored(scene):
    node, _ = planted(scene, lambda dates: 1)
    assert node.shape_error < 0.01 + (scene.noise or 0.4) / 5
    stored = node.result.effects.query("kind == 'weekday'").sort_values("position")["factor"]
    np.testing.assert_allclose(stored / stored.mean(), WEEKDAYS, rtol=0.05)


def test_a_series_keeps_a_weekday_profile_unlike_its_fleets():
    own = pd.Series(1000 / WEEKDAYS[FLEET.dates.day_of_week], FLEET.dates)
    mean = Node(FLEET.but(neighbours=8).forecast({"a": FLEET.draw(own, 0)}), "a").mean
    np.testing.assert_allclose(mean, 1000 / WEEKDAYS[mean.index.day_of_week], rtol=0.06)


def last_working_day(dates):
    return np.where(dates == dates + pd.offsets.BMonthEnd(0), 1.8, 1)


def start_of_month(dates):
    return np.where(dates.day <= 3, 1.5, 1)


def the_tenth(dates):
    return np.where(dates.day == 10, 2.5, 1)


@pytest.mark.parametrize(
    ("scene", "payday"),
    [
        *zip(SOME, (last_working_day, the_tenth, start_of_month), strict=True),
    ],
)
def test_a_payday_is_recovered(scene, payday):
    assert assert_found(scene, payday).masked.empty


@pytest.mark.parametrize(
    ("scene", "country", "name"),
    [(SOME[0], "GB-ENG", "Good Friday"), *((scene, "SA", "Eid al-Fitr") for scene in SOME)],
    ids=str,
)
def test_a_moving_holiday_and_the_rush_before_it_are_recovered(scene, country, name):
    days = named(country, name)

    def factors(dates):
        rush = np.any([(dates + pd.Timedelta(days=ahead)).isin(days) for ahead in (1, 2)], axis=0)
        return np.select([dates.isin(days), rush], [0.4, 1.7], 1)

    assert_found(scene.but(country=country, end="2024-03-20"), factors)


def test_a_holiday_on_which_the_site_shuts_is_forecast_near_zero():
    days = named("US", "Thanksgiving")
    assert_found(SOME[0].but(country="US", end="2024-11-10"), lambda dates: 1.0 - dates.isin(days))


@pytest.mark.parametrize(
    "scene", [*SOME[:2], Scene(0.08, freq="W-FRI"), Scene(0.15, 20, freq="W-SUN", periods=110)], ids=str
)
def test_the_annual_pattern_is_recovered(scene):
    def factors(dates):
        return 1 + 0.35 * np.sin(2 * np.pi * dates.day_of_year.to_numpy() / 365)

    node, shares = planted(scene, factors, horizon=180 if scene.freq == "D" else 26)
    assert np.abs(shares - factors(shares.index)).mean() < 0.07
    assert not node.has_shift


@pytest.mark.parametrize("scene", [Scene(0.05, freq="ME"), Scene(0.2, 20, freq="MS", periods=26)], ids=str)
def test_months_have_their_own_profile(scene):
    node, _ = planted(scene, lambda dates: 1)
    assert node.shape_error < 0.03 + scene.noise / 4


FAIRS = pd.to_datetime(["2023-07-04", "2023-09-20", "2024-01-18", "2024-04-06", "2024-06-17", "2024-10-23"])


@pytest.mark.parametrize(("scene", "factor"), [(ALONE, 2), (ALONE, 12), (TREE, 2), (COUNTS, 0.4)], ids=str)
def test_the_users_events_are_recovered_and_explain_the_day(scene, factor):
    events = pd.DataFrame({"name": "fair", "date": FAIRS})
    node = assert_found(scene, lambda dates: np.where(dates.isin(FAIRS), factor, 1), events=events)
    drivers = node.result.drivers.query("node == 'a'").set_index("date")
    assert drivers.loc[FAIRS[-1], "event"] == pytest.approx(factor, rel=0.25)


def test_a_local_event_moves_only_its_own_node_and_those_above():
    scene = FLEET.but(hierarchy=True, neighbours=10)
    history = scene.history({})
    history.loc[(history["city"] == "york") & history["date"].isin(FAIRS), "value"] *= 3
    events = pd.DataFrame({"name": "fair", "date": [*FAIRS, FAIRS[0]], "node": ["north/york"] * 6 + ["north/yrok"]})
    with pytest.warns(InputWarning, match="yrok"):
        forecasts = forecast(history, levels=LEVELS, events=events).forecasts.query("level == 'city'")
    means = forecasts.pivot(index="date", columns="node", values="mean")
    lift = means.loc[FAIRS[-1]] / means.loc[FAIRS[-1] - pd.Timedelta(weeks=1)]
    np.testing.assert_allclose(lift, np.where(lift.index == "north/york", 3, 1), rtol=0.12)


@pytest.mark.parametrize(
    "settings", [{"calendar.country_level": "country"}, {"calendar.countries": {"FR": "FR", "us0": "US", "us1": "US"}}]
)
def test_each_series_follows_its_own_countrys_holidays(settings):
    scene, days = Scene(0.05, periods=1100, end="2024-06-25"), {"FR": "07-14", "US": "07-04"}
    history = long(
        {
            f"{code.lower()}{i}": scene.draw(scene.usual() * np.where(scene.dates.strftime("%m-%d") == day, 0.4, 1), i)
            for code, day in days.items()
            for i in range(2)
        }
    )
    history["country"] = history["series_id"].str[:2].str.upper()
    result = forecast(history, levels=["country"], settings=settings)
    for code, day in days.items():
        mean = Node(result, f"{code.lower()}0").mean
        truth = scene.usual(mean.index) * np.where(mean.index.strftime("%m-%d") == day, 0.4, 1)
        np.testing.assert_allclose(mean, truth, rtol=0.2)


def test_without_a_country_the_result_says_that_holidays_were_left_out():
    node, _ = planted(ALONE.but(periods=40), lambda dates: 1)
    assert node.result.notices["message"].str.contains("holidays are left out").any()


def test_the_calendar_can_be_turned_off():
    node, _ = planted(ALONE.but(periods=60), lambda dates: 1, settings={"calendar.enabled": False})
    assert (node.result.drivers[["weekday", "month", "holiday", "annual", "event"]] == 1).all(axis=None)


def test_without_pooling_a_new_series_learns_nothing_from_the_fleet():
    scene = FLEET.but(periods=60, neighbours=4)
    result = scene.forecast({"a": scene.usual().iloc[-1:]}, settings={"calendar.pooled": False})
    assert Node(result, "a").forecasts["base_mean"].to_numpy() == pytest.approx(700, rel=0.02)
    assert Node(result, "n00", scene).shape_error < 0.05
