"""The benchmark's replay shares no code with the product's, so each is a check on the other."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cashcast

BENCHMARKS = Path(__file__).resolve().parents[3] / "benchmarks"


@pytest.mark.filterwarnings("ignore::cashcast.InputWarning")
def test_both_replays_give_the_plan_the_same_costs(monkeypatch):
    """Two sites of two: a pair of plain machines, and a recycler with a deposit terminal. Easter is in the weeks."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    from refill_planner import HORIZON, Forecasts, Planner, long_history, machines_of, settings_of
    from refill_replay import Economy, Fleet, replay

    random, dates = np.random.default_rng(0), pd.date_range(end="2024-04-14", periods=140)
    payouts, deposits = (
        pd.DataFrame(random.gamma(4, 1 / 4, (len(dates), 4)) * means, dates, list("abcd"))
        for means in ([15_000, 8_000, 20_000, 0], [0, 0, 17_000, 12_000])
    )
    fleet = Fleet(payouts, deposits, "DE", "2024-03-25", "2024-04-14")
    economy = Economy("small machines", 0.1, 5, visit_cost=30, stop_cost=70, site_size=2)
    theirs = replay(fleet, economy, Planner(fleet, economy, Forecasts(fleet)))

    settings = settings_of(fleet, economy) | {"refill.replay_weeks": 3}
    machines = machines_of(fleet, economy)
    found = cashcast.backtest(
        long_history(fleet), HORIZON, None, "DE", settings, origins=1, deposits="deposits", machines=machines
    )
    ours = found.machine_scores
    assert set(found.refill_scores["policy"]) == {"fixed cycle", "band", "can-order", "cashcast", "perfect foresight"}
    assert (ours["visits"].sum(), ours["cost"].sum()) == (theirs.visits, pytest.approx(theirs.cost))
    assert ours["dry_days"].tolist() == theirs.dry_days.tolist()
    assert ours["full_days"].tolist() == theirs.full_days.tolist()
    assert theirs.visits > 8
