"""Ids, hierarchies, dates and settings as users give them."""

import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import cashcast
from cashcast import InputError, InputWarning
from tests.fleets import ALONE, Node, Scene, forecast, long

SHORT = Scene(0.05, periods=40)
IDS = ["007", "7", "NA", "null", "total", "series", "a/b", "north", "Zürich", "atm", "ATM", " atm", "=1+1", "<script>"]


def fleet(names, scene=SHORT, **levels):
    history = long({name: scene.draw(scene.usual() * size, name) for size, name in enumerate(names, 1)})
    rows = pd.factorize(history["series_id"])[0]
    return history.assign(**{level: np.array(values, object)[rows] for level, values in levels.items()})


def nodes(result, level):
    return list(result.series.loc[result.series["level"] == level, "node"])


def test_ids_stay_distinct_and_as_written():
    result = forecast(fleet(IDS, region=["north"] * len(IDS)), levels=["region"])
    for size, name in enumerate(IDS, 1):
        assert Node(result, name, SHORT).ratio == pytest.approx(size, rel=0.08)


def test_paths_tell_apart_one_name_under_two_parents():
    history = fleet("abcd", region=["east", "west", "x/y", "x"], city=["newport", "newport", "z", "y/z"])
    cities = nodes(forecast(history, levels=["region", "city"]), "city")
    assert len(set(cities)) == 4
    assert {"east/newport", "west/newport"} < set(cities)


def test_a_series_under_two_parents_is_an_error_that_names_all_three():
    history = fleet(["atm1", "atm2"], region=["east", "west"])
    history.loc[3, "region"] = "north"
    with pytest.raises(InputError, match=r"(?=.*atm1)(?=.*east)(?=.*north)"):
        cashcast.forecast(history, levels=["region"])


def test_a_series_with_no_parent_is_put_under_none_with_a_warning():
    history = fleet("abc", region=["east", None, "east"], city=["hull", "york", ""])
    with pytest.warns(InputWarning, match=r"\(none\)"):
        result = forecast(history, levels=["region", "city"])
    assert nodes(result, "city") == ["(none)/york", "east/(none)", "east/hull"]


@pytest.mark.parametrize(
    ("freq", "horizon", "cycles"),
    [("D", 28, [3, 7, 14, 28]), ("W-MON", 13, [13]), ("W-SAT", 13, [13]), ("MS", 12, [12]), ("ME", 12, [12])],
)
def test_the_frequency_is_inferred_and_the_dates_continue(freq, horizon, cycles):
    dates = pd.date_range(end="2024-02-29", periods=30, freq=freq)
    result = forecast(long({"a": pd.Series(np.arange(30) % 3 + 10.0, dates).drop(dates[[4, 9]])}))
    assert result.as_of == dates[-1].date()
    assert list(Node(result, "a").mean.index) == list(pd.date_range(dates[-1], periods=horizon + 1, freq=freq)[1:])
    assert list(Node(result, "a").needs.index) == cycles


@pytest.mark.parametrize(("freq", "first"), [("W", "2024-10-07"), ("M", "2024-10-01")])
def test_days_are_summed_into_whole_weeks_or_months(freq, first):
    scene = Scene(0.05, end="2024-10-09")
    values = scene.draw(scene.usual(), 0)
    mean = Node(forecast(long({"a": values.drop(values.index[[-15, -20]])}), freq=freq), "a").mean
    assert mean.index[0] == pd.Timestamp(first)
    assert mean.mean() == pytest.approx(1000 * (7 if freq == "W" else 30.4), rel=0.03)


def test_neither_today_nor_a_stray_future_row_moves_the_as_of():
    today = date.today()
    history = fleet("ab", SHORT.but(end=str(today)))
    history.loc[len(history)] = "a", pd.Timestamp(today + timedelta(400)), 5.0
    result = forecast(history)
    assert result.as_of == today - timedelta(1)
    assert "stale" not in set(result.notices["kind"])


@pytest.mark.parametrize("names", ["a", "ab", "abcde"])
def test_a_stray_row_after_old_history_does_not_move_the_as_of(names):
    history = fleet(names)
    history.loc[len(history)] = "a", pd.Timestamp("2025-06-01"), 5.0
    result = forecast(history)
    assert result.as_of == SHORT.dates[-1].date()
    assert set(result.series["status"]) == {"ok"}


def test_a_stalled_feed_is_a_notice_and_fails_only_past_the_maximum_age():
    history = fleet("a", SHORT.but(end=str(date.today() - timedelta(6))))
    assert "stale" in set(forecast(history, settings={"max_age_days": 6}).notices["kind"])
    with pytest.raises(InputError, match="max_age_days"):
        cashcast.forecast(history, settings={"max_age_days": 5})


def test_an_as_of_past_the_last_row_forecasts_from_there():
    result = forecast(fleet("a"), as_of="2024-10-20")
    assert Node(result, "a").mean.index[0] == pd.Timestamp("2024-10-21")
    assert Node(result, "a", SHORT).shape_error < 0.1


def test_the_users_frame_is_left_as_it_was():
    history = fleet("ba").astype({"series_id": "category", "date": str}).iloc[::-1]
    before = history.copy()
    assert nodes(forecast(history), "series") == ["a", "b"]
    pd.testing.assert_frame_equal(history, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizon": 10**6}, "horizon"),
        ({"horizon": 2.5}, "horizon"),
        ({"country": "GB-ENGL"}, "GB-ENG"),
        ({"country": "Germany"}, "DE"),
        ({"levels": ["regoin"]}, "region"),
        ({"settings": {"shift.methd": "none"}}, "shift.method"),
        ({"settings": {"shift.method": "roling"}}, "rolling"),
        ({"settings": ["shift.method=none"]}, "settings"),
        ({"settings": {"reconcile.method": "middle_out"}}, "reconcile.level"),
        ({"levels": ["region"], "settings": {"reconcile.method": "middle_out", "reconcile.level": "regio"}}, "region"),
        ({"settings": {"calendar.countries": {"b": "FR"}}}, "calendar.countries"),
        ({"as_of": "2001-01-01"}, "2001-01-01"),
        ({"as_of": "yesterday"}, "as_of"),
        ({"freq": "hourly"}, "freq"),
        ({"events": [("fair", "2024-05-01")]}, "events"),
    ],
    ids=str,
)
def test_bad_options_get_an_error_with_the_nearest_valid_name(options, message):
    with pytest.raises(InputError, match=message):
        cashcast.forecast(fleet("a", region=["east"]), **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda history: history.iloc[:0], "no history"),
        (lambda history: history.assign(value=np.nan), "no history"),
        (lambda history: history.rename(columns={"value": "values"}), "values"),
        (lambda history: history.assign(value=np.inf), "not a number"),
        (lambda history: history.assign(date="soon"), "date"),
        (lambda history: pd.concat([history, history.assign(value=1.0)]), "different values"),
        (lambda history: "history.csv", "DataFrame"),
    ],
)
def test_bad_history_gets_an_error_that_names_the_cause(spoil, message):
    with pytest.raises(InputError, match=message):
        cashcast.forecast(spoil(fleet("a")))


def test_a_series_with_only_unknown_values_is_inactive():
    history = fleet("ab")
    history.loc[history["series_id"] == "b", "value"] = np.nan
    assert Node(forecast(history), "b").row["status"] == "inactive"


def test_the_longest_horizon_stays_near_the_level():
    node = Node(ALONE.forecast({"a": ALONE.draw(ALONE.usual(), 0)}, horizon=1000), "a", ALONE)
    assert node.ratio == pytest.approx(1, abs=0.1)


def test_the_python_api_needs_neither_prefect_nor_a_database():
    code = "import sys; from cashcast import forecast; sys.exit(bool({'prefect', 'sqlalchemy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_an_as_of_past_the_last_row_is_a_stalled_feed_and_long_past_it_is_refused():
    history = pd.DataFrame({"series_id": "a", "date": pd.date_range(end="2024-06-20", periods=60), "value": range(60)})
    assert "stale" not in set(forecast(history, as_of="2024-06-20").notices["kind"])
    assert "7 days before --as-of" in " ".join(forecast(history, as_of="2024-06-27").notices["message"])
    with pytest.raises(InputError, match="max_age_days"):
        forecast(history, as_of="2024-06-27", settings={"max_age_days": 3})
    with pytest.raises(InputError, match="every series is inactive"):
        forecast(history, as_of="2025-06-20")
