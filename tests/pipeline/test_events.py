"""The user's factors, where two of them meet."""

from itertools import permutations

import pandas as pd
import pytest

from tests.fleets import Scene

DAYS = Scene(0.1, periods=60, end="2024-09-29")
WEEKS = Scene(0.1, freq="W-MON", periods=30, end="2024-09-23")


def event_factors(scene, rows, **options):
    events = pd.DataFrame(rows, columns=["name", "date", "factor"]).assign(node="a")
    result = scene.forecast({"a": scene.draw(scene.usual(), 0)}, events=events, **options)
    rows = result.drivers.query("node == 'a'")
    said = [message for message in result.notices["message"] if " meet" in message]
    return (rows["event"] * (rows["weekday"] > 0)).tolist(), said


@pytest.mark.parametrize(
    ("scene", "second", "joint", "words"),
    [
        (DAYS, ("fair", "2024-09-30", 1.5), 3, "they multiply to 3"),
        (DAYS, ("strike", "2024-09-30", 0), 0, "the closure wins"),
        (WEEKS, ("fair", "2024-10-02", 1.5), 3, "they multiply to 3"),
    ],
)
def test_two_factors_for_one_period_give_the_same_in_any_order(scene, second, joint, words):
    for rows in permutations([("match", "2024-09-30", 2), second]):
        factors, (notice,) = event_factors(scene, rows)
        assert factors[:2] == [joint, 1]
        assert words in notice


@pytest.mark.parametrize(("scene", "again"), [(DAYS, "2024-09-30"), (WEEKS, "2024-10-01")])
def test_an_event_that_is_listed_twice_in_a_period_counts_once(scene, again):
    factors, notices = event_factors(scene, [("match", "2024-09-30", 2), ("match", again, 2)])
    assert (factors[0], notices) == (2, [])


def test_in_a_sum_of_days_each_days_factors_hold_for_its_share():
    rows = [("match", "2024-09-30", 2), ("fair", "2024-09-30", 4), ("strike", "2024-10-01", 0)]
    factors, _ = event_factors(DAYS, rows, freq="W")
    assert factors[0] == pytest.approx((8 + 0 + 5) / 7)
