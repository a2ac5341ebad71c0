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


@pytest.mark.parametrize("cause", ["uptime", "events"])
def test_whatever_hides_nearly_all_of_a_series_is_a_warning_and_not_a_forecast_of_nothing(cause):
    history = FEW.history({"hidden": FEW.draw(FEW.usual(), 9)})
    options = {
        "uptime": {"uptime": "up"},
        "events": {"events": pd.DataFrame({"name": "x", "date": FEW.dates[2:], "node": "hidden", "factor": "ignore"})},
    }
    result = forecast(history.assign(up=np.where(history["series_id"] == "hidden", 0.01, 1)), **options[cause])
    assert list(warned(result)) == ["hidden"]
    assert Node(result, "hidden", FEW).ratio == pytest.approx(1, abs=FEW.tolerance)
