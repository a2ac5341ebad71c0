from datetime import date

import pytest

from cashcast import InputError
from cashcast.pipeline.backtest import replay, score, set_up_backtest
from tests.fleets import ALONE, source, variant


def one_series(periods, freq="D"):
    scene = ALONE.but(periods=periods, freq=freq, end="2024-03-31")
    return scene.history({"a": scene.draw(scene.usual(), 0)})


@pytest.mark.parametrize(
    ("freq", "settings", "origins"),
    [
        ("D", {}, [date(2024, 2, 4), date(2024, 3, 3)]),
        ("D", {"horizon": 5, "as_of": "2024-01-20"}, [date(2024, 1, 10), date(2024, 1, 15)]),
        ("W-SUN", {}, [date(2023, 10, 1), date(2023, 12, 31)]),
        ("ME", {"horizon": 1}, [date(2024, 1, 31), date(2024, 2, 29)]),
        ("D", {"freq": "M", "horizon": 2}, [date(2023, 11, 1), date(2024, 1, 1)]),
    ],
)
def test_origins_are_a_horizon_apart_and_the_last_has_a_whole_horizon_after_it(freq, settings, origins):
    backtest = set_up_backtest(source(one_series(400, freq)), [variant("v", settings)], 2)
    assert [origin.as_of for origin in backtest.origins] == origins


def test_fewer_origins_are_used_with_a_notice_if_not_all_fit():
    backtest = set_up_backtest(source(one_series(84)), [variant("v")], 4)
    assert len(backtest.origins) == 2
    assert any("Only 2 of 4 origins" in notice.message for notice in backtest.notices)


def test_too_short_a_history_is_refused():
    with pytest.raises(InputError, match=r"too short.* 55 days.*--horizon"):
        set_up_backtest(source(one_series(55)), [variant("v")], 1)


def test_old_history_is_no_fault():
    backtest = set_up_backtest(source(one_series(60)), [variant("v", {"max_age_days": 1})], 1)
    assert "stale" not in {notice.kind for notice in backtest.notices}


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (variant("v"), "twice"),
        (variant("seasonal naive"), "twice"),
        (variant("w", {"horizon": 7}), "changes horizon"),
        (variant("w", {"freq": "W"}), "changes freq"),
        (variant("w", {"country": "XX"}), "country"),
        (variant("w", {"calendar.countries": {"b": "FR"}}), "calendar.countries"),
    ],
)
def test_a_bad_variant_is_refused_before_anything_runs(other, message):
    with pytest.raises(InputError, match=message):
        set_up_backtest(source(one_series(60)), [variant("v"), other], 1)


def test_a_series_with_its_own_country_may_open_after_an_origin():
    usual = ALONE.but(periods=60).usual()
    history = source(ALONE.history({"old": usual, "new": usual.iloc[-5:]}))
    backtest = set_up_backtest(history, [variant("v", {"calendar.countries": {"new": "FR"}})], 1)
    assert set(score(replay(history, backtest, *backtest.variants, *backtest.origins))["points"]) == {7, 14, 28}
