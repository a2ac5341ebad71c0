import numpy as np
import pytest

from cashcast.settings.operations import AlertSettings
from cashcast.sql import Store
from cashcast.tasks.monitoring import accuracy
from cashcast.tasks.monitoring.accuracy import measure_accuracy
from cashcast.tasks.monitoring.alerts import ACCURACY_DROP, find_alerts
from tests.tasks.monitoring.nights import IDS, day, night


@pytest.fixture
def store(tmp_path):
    return Store.open(tmp_path / "store.db")


def test_sums_the_errors_of_the_periods_whose_actuals_are_known(database_url, monkeypatch):
    monkeypatch.setattr(accuracy, "_NODES_A_PAGE", 10)
    store = Store.open(database_url)
    first = night(store, [100] * 10, ids=(*IDS, "total", "removed"))
    second = night(store, [100] * 10 + [90, np.nan, 150], ids=("installed", "total", *IDS))

    latest = measure_accuracy(store, second, [first]).latest

    rows = store.read("accuracy", second.id, level="series")
    assert sorted(rows["node"]) == [*IDS, "total"]
    sums = rows[["periods", "actual", "forecast", "absolute_error", "covered"]].drop_duplicates()
    assert sums.to_numpy().tolist() == [[2, 240, 200, 60, 1]]
    assert (latest.as_of, latest.points) == (day(9), 50)
    assert (latest.wape, latest.bias, latest.cover) == pytest.approx((60 / 240, -40 / 240, 0.5))


def test_scores_every_forecasts_total_but_the_series_of_only_two(store):
    earlier = [night(store, [100] * days) for days in (10, 12, 15, 19, 19, 20)][::-1]
    scores = measure_accuracy(store, night(store, [100] * 20), earlier).scores
    assert [score.as_of for score in scores if score.level == "total"] == [day(18), day(14), day(11), day(9)]
    assert [score.as_of for score in scores if score.level == "series"] == [day(18), day(11)]


@pytest.mark.parametrize(
    ("actuals", "alerted"),
    [
        ([110, 105, 112], False),
        ([110, 105, 120], False),  # a larger error, but one that the band allowed for
        ([110, 105, [120, 120, 140]], True),
        ([110, [120, 120, 140], [121, 121, 141]], False),  # it has been said
        ([125], False),
        ([200], True),  # no earlier score, but far outside the band
        ([np.nan], False),
        ([110, 0], True),
    ],
)
def test_alerts_when_the_error_rises_above_the_recent_ones_and_the_band_fails(store, actuals, alerted):
    runs = [night(store, [100] * 10)]
    for days in range(1, len(actuals) + 1):
        by_atm = np.column_stack([np.resize(each, len(IDS)) for each in [100] * 10 + actuals[:days]])
        runs.insert(0, night(store, by_atm))
        measured = measure_accuracy(store, runs[0], runs[1:])
    assert [each.event for each in find_alerts(runs[0], None, measured, AlertSettings())] == [ACCURACY_DROP] * alerted
