"""A forecast that its own history belies is a warning, whatever the cause. Ordinary fleets get none."""

import numpy as np
import pandas as pd
import pytest

from cashcast.pipeline import stages
from tests.fleets import ALONE, Node, Scene, forecast, long

FEW = Scene(0.2, 3, periods=120)


def warned(result):
    rows = result.notices.query("kind == 'implausible'")
    return dict(zip(rows["node"].fillna(""), rows["message"], strict=True))


@pytest.fixture
def spoil(monkeypatch):
    """Multiplies every reconciled mean, as a fault in any stage might."""
    reconcile = stages.reconcile
    return lambda factor: monkeypatch.setattr(stages, "reconcile", lambda *given: factor * reconcile(*given))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("factor", "words"), [(0, "is forecast at 0 a day"), (5, "the most that it has ever paid")])
def test_a_forecast_of_nothing_or_of_far_too_much_is_a_warning(spoil, factor, words, sign):
    spoil(factor)
    found = warned(ALONE.forecast({"a": sign * FEW.draw(FEW.usual(), 0)}))
    assert list(found) == ["a"]
    assert words in found["a"]


def test_a_fault_of_the_whole_fleet_names_the_largest_series_and_counts_the_rest(spoil):
    spoil(0)
    found = warned(forecast(long({f"m{size}": size * FEW.usual() for size in range(1, 26)})))
    assert list(found) == [*(f"m{size}" for size in range(25, 5, -1)), ""]
    assert "Another 5 series" in found[""]


def test_what_the_user_or_the_history_explains_is_no_warning():
    usual, future = FEW.draw(FEW.usual(), 0), pd.date_range(FEW.dates[-1], periods=29)[1:]
    series = {
        "concert": usual,
        "refitted": usual,
        "stopped": usual * (FEW.dates < FEW.dates[-20]),
        "sparse": usual * (np.arange(len(usual)) % 9 == 2),
        "recycler": usual - FEW.usual(),
    }
    events = pd.DataFrame({"name": "refit", "date": future, "node": "refitted", "factor": 0.0})
    events.loc[len(events)] = ["concert", future[3], "concert", 10.0]
    result = FEW.forecast(series, events=events)
    assert Node(result, "refitted").mean.sum() == 0
    assert Node(result, "concert").mean.max() > 3 * usual.max()
    assert not warned(result)


def test_an_as_of_with_no_history_is_a_warning_whose_remedy_works():
    history = long({"a": FEW.usual()})
    (message,) = forecast(history, as_of="2024-10-14").notices.query("kind == 'stale'")["message"]
    assert "no history for 2024-10-14" in message
    assert "ends on 2024-10-13" in message
    assert forecast(history, as_of="2024-10-13").notices.query("kind == 'stale'").empty


@pytest.mark.parametrize("cause", ["uptime", "ignore", 0])
def test_whatever_hides_nearly_all_of_a_series_is_a_warning_and_not_a_forecast_of_nothing(cause):
    history = FEW.history({"hidden": FEW.draw(FEW.usual(), 9)})
    if cause == "uptime":
        result = forecast(history.assign(up=np.where(history["series_id"] == "hidden", 0.01, 1)), uptime="up")
    else:
        events = pd.DataFrame({"name": "works", "date": FEW.dates[2:], "node": "hidden", "factor": cause})
        result = forecast(history, events=events)
    assert list(warned(result)) == ["hidden"]
    assert Node(result, "hidden", FEW).ratio == pytest.approx(1, abs=FEW.tolerance)


def test_opening_hours_are_no_downtime_but_a_shorter_day_is():
    history = FEW.history({"lobby": FEW.usual()})
    in_lobby, faulty = history["series_id"] == "lobby", history["date"] == FEW.dates[-10]
    hours = np.where(in_lobby, np.where(history["date"].dt.day_of_week == 5, 4, 10), 24) / np.where(faulty, 2, 1)
    result = forecast(history.assign(up=hours), uptime="up", uptime_unit="hours")
    node = Node(result, "lobby", FEW)
    assert node.ratio == pytest.approx(1, abs=0.07)
    assert list(node.masked.index) == [FEW.dates[-10]]
    assert result.notices["message"].str.contains("seldom up all day: 1").any()


def test_a_forecast_that_beats_the_record_on_average_is_a_warning(spoil):
    spoil(1.5)
    assert list(warned(forecast(long({"a": FEW.draw(0 * FEW.usual() + 1000, 0).clip(950, 1050)})))) == ["a"]


@pytest.mark.parametrize(("ahead", "warnings"), [(33, 0), (np.nan, 0), (70, 1), (-999, 1)])
def test_a_predictor_far_outside_its_history_is_a_warning(ahead, warnings):
    days = pd.date_range(FEW.dates[0], periods=len(FEW.dates) + 28)
    heat = pd.Series(np.where(days > FEW.dates[-1], ahead, days.day), days)
    rows = pd.DataFrame({"series_id": "a", "value": FEW.usual(), "heat": heat}).rename_axis("date").reset_index()
    assert forecast(rows, predictors=["heat"]).notices["message"].str.contains("'heat' runs from").sum() == warnings


def test_a_series_that_is_the_sum_of_the_others_is_a_warning_whose_remedy_works():
    machines = {name: FEW.draw(FEW.usual(), name) for name in "abc"}
    history = long(machines | {"Bank": sum(machines.values()).round()})
    assert "sum of all the other series" in warned(forecast(history, settings={"chunk_size": 2}))["Bank"]
    assert not warned(forecast(history.query("series_id != 'Bank'")))
