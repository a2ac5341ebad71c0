"""The replay of a fleet's own past."""

import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from cashcast.frames import observations_from_frame
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.pipeline.refills import replay
from cashcast.pipeline.refills.machines import read_machines
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.refills import RefillSettings
from tests.report.fleets import AS_OF, busy, history

TERMS = RefillSettings(replay_weeks=4, interest=0.2)


def fleet():
    return {f"ATM{number}": busy(10_000 * number, number, 150) for number in range(1, 7)}


def replayed(rows, machines=None, workers=1):
    source = MemorySource(observations_from_frame(rows), ())
    return replay.replay_refills(replay.set_up_replay(source, ForecastSettings(workers=workers), TERMS, machines, ()))


def test_the_plan_costs_less_than_the_rules_and_more_than_foresight():
    table = pd.DataFrame({"series_id": [*fleet(), "unknown"], "capacity": 600_000})
    scores, notices = replayed(history(fleet()), read_machines(table, TERMS, balances=False))
    assert scores.sort_values("cost")["policy"].tolist()[:2] == ["perfect foresight", "cashcast"]
    assert (set(scores["machines"]), set(scores["last_date"])) == ({6}, {pd.Timestamp(AS_OF)})
    interest = scores["average_cash"] * 28 * 0.2 / 365
    assert np.allclose(scores["cost"], 100 * scores["visits"] + 400 * scores["dry_days"] + interest)
    assert np.allclose(scores["saving"], scores["cost"] - scores.set_index("policy").at["cashcast", "cost"])
    assert "left out of the replay" in notices[0].message


def test_no_order_depends_on_demand_that_came_after_it(monkeypatch):
    orders, solve = [], replay.solve

    def recording(*arguments, **options):
        plans = solve(*arguments, **options)
        orders.append(np.nan_to_num(plans.loads).tolist())
        return plans

    monkeypatch.setattr(replay, "solve", recording)
    rush = {name: np.append(values[:-10], 3 * values[-10:]) for name, values in fleet().items()}  # from a Friday
    for series in (fleet(), rush):
        _, notices = replayed(history(series))
    assert len(orders) == 2 * 20
    assert orders[:15] == orders[20:35]
    assert orders[15] != orders[35]
    assert "each is taken to hold 10 days" in notices[0].message


def test_weeks_forecast_side_by_side_give_the_same_scores():
    alone, together = (replayed(history(fleet()), workers=workers)[0] for workers in (1, 3))
    pd.testing.assert_frame_equal(alone, together)


def test_weekly_history_is_refused():
    with pytest.raises(InputError, match="daily forecast"):
        replayed(history(fleet(), freq="W"))
