"""Machines that shut for a season or a feast, beside those that were only out of order then."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.fleets import Node, Scene


@cache
def summer_machines(end):
    scene = Scene(0.1, 3, periods=900, end=end)
    summer = scene.draw(scene.usual(), "s").where(scene.dates.month.isin(range(4, 11)))
    series = {"summer": summer, "removed": summer[:"2024-12-31"], "new": summer["2024-04-01":]}
    result = scene.forecast(series)
    return {name: Node(result, name, scene) for name in series}


def test_a_machine_with_no_rows_in_winter_is_forecast_from_the_day_that_it_reopens():
    node = summer_machines("2025-03-24")["summer"]
    assert node.mean[:"2025-03-30"].sum() == 0
    assert node.mean["2025-04-02":].sum() == pytest.approx(node.scene.usual(node.mean["2025-04-02":].index).sum(), 0.1)


def test_one_silent_winter_is_no_season_and_a_machine_that_does_not_reopen_becomes_inactive():
    assert summer_machines("2025-03-24")["new"].row["status"] == "inactive"
    assert summer_machines("2025-06-10")["removed"].row["status"] == "inactive"


@pytest.mark.parametrize(
    ("country", "end", "feast", "zeros"),
    [
        ("GB-ENG", "2025-12-14", "2025-12-25", pd.date_range("2024-12-23", periods=5)),
        ("GB-ENG", "2025-12-14", "2025-12-25", pd.date_range("2024-12-24", periods=2)),
        ("TR", "2025-05-25", "2025-06-07", pd.date_range("2024-06-14", periods=7)),
    ],
)
def test_an_outage_over_a_feast_is_not_that_feasts_effect(country, end, feast, zeros):
    scene = Scene(0.1, 5, country=country, periods=600, end=end)
    node = Node(scene.forecast({"a": scene.draw(scene.usual(), "a") * ~scene.dates.isin(zeros)}), "a", scene)
    assert np.array_equal(node.masked.query("kind == 'outage'").index, zeros)
    assert node.mean[feast] == pytest.approx(scene.usual(node.mean.index)[feast], 0.15)
