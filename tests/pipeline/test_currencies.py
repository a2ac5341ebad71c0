"""A level of currencies keeps amounts apart, under whichever name the reader of files advised."""

import warnings

import numpy as np
import pandas as pd
import pytest

import cashcast
from cashcast.currencies import currency_level


@pytest.mark.parametrize("name", ["currency", "CCY", "Currency Code", "Währung"])
def test_a_level_of_currencies_is_known_by_its_usual_names(name):
    assert currency_level(["region", name]) == name
    assert currency_level(["region", "current city"]) is None


def test_the_plan_and_the_replay_know_each_machines_currency():
    days = pd.date_range("2024-01-01", periods=120)
    rows = pd.DataFrame({"atm": "7", "ccy": np.repeat(["EUR", "PLN"], len(days)), "date": np.tile(days, 2)})
    rows["value"] = np.random.default_rng(0).normal(10_000, 500, len(rows))
    machines = pd.DataFrame({"series_id": ["7/EUR", "7/PLN"], "balance": 0, "capacity": 100_000})
    columns = {"id": ["atm", "ccy"], "levels": ["ccy"]}
    with warnings.catch_warnings(action="ignore"):
        plan = cashcast.plan_refills(cashcast.forecast(rows, **columns), machines)
        scored = cashcast.backtest(rows, origins=1, machines=machines, settings={"refill.replay_weeks": 2}, **columns)
    assert sorted(plan.orders["currency"]) == sorted(scored.machine_scores["currency"]) == ["EUR", "PLN"]
    assert set(plan.vault.query("level == 'total'")["currency"]) == {"EUR", "PLN"}
