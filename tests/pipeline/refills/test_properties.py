"""What holds for any fleet."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.refills.plans import WEEK, known, machines, orders_placed, plan

ROTAS = {"mon-fri": {0, 1, 2, 3, 4}, "tue,fri": {1, 4}, "mon-sun": set(range(7)), "sat-tue": {5, 6, 0, 1}}


@cache
def fleet(scale=1.0):
    """Machines of every size and kind of terms, some with a payday or a closed day."""
    random, count = np.random.default_rng(0), 120
    sizes = 10 ** random.uniform(2, 5, count)
    shapes = random.choice([0, 1, 1.5, 8], (count, 28), p=[0.05, 0.7, 0.2, 0.05])
    ids = [f"m{number:03}" for number in range(count)]
    capacity = sizes * random.choice([2, 6, 12, 200], count)
    table = machines(
        dict(zip(ids, scale * capacity * random.random(count) ** 2, strict=True)),
        scale * capacity,
        days=random.choice(list(ROTAS), count),
        lead_days=random.integers(0, 6, count),
        mode=random.choice(["swap", "add"], count),
        bundle=scale * sizes * random.choice([0.01, 0.3, 1.5], count),
        interest=random.choice([0, 0.05, 0.3], count),
    )
    return known(dict(zip(ids, scale * sizes[:, None] * shapes, strict=True)), 0.35, 0.3), table


@pytest.mark.parametrize("max_visits", [None, 6, 0])
def test_visits_keep_to_capacity_bundles_service_days_and_the_limit(max_visits):
    forecast, table = fleet()
    made = plan(forecast, table, max_visits=max_visits, closed_dates=[WEEK[2].date()])
    days = made.outlook.merge(table, on="series_id")
    visits = days[days["visit"]]
    assert len(visits) > 50 or max_visits == 0
    assert (visits["load"] > 0).all()
    assert (visits["load"] <= visits["capacity"]).all()
    assert days["expected_balance"].between(0, days["capacity"]).all()
    assert days["dry_risk"].between(0, 1).all()
    bundles = visits["load"] / visits["bundle"]
    assert np.allclose(bundles, bundles.round())
    assert all(day.weekday() in ROTAS[rota] for day, rota in zip(visits["date"], visits["days"], strict=True))
    assert WEEK[2] not in set(visits["date"])
    assert max_visits is None or (days.groupby("date")["visit"].sum() <= max_visits).all()
    soon = made.orders[made.orders["date"] <= days["date"].max()]
    assert len(soon.merge(visits, on=["series_id", "date", "load"])) == len(soon)


def test_each_balance_follows_from_the_last():
    forecast, table = fleet()
    days = plan(forecast, table).outlook.merge(
        forecast.forecasts, left_on=["series_id", "date"], right_on=["node", "date"]
    )
    before = days.groupby("series_id")["expected_balance"].shift()
    later = days[before.notna() & ~days["visit"]]
    assert np.allclose(later["expected_balance"], (before[later.index] - later["mean"]).clip(lower=0), atol=1e-6)


def test_dearer_dry_days_never_mean_more_risk():
    forecast, table = fleet()
    risks = [
        plan(forecast, table, dry_day_cost=cost).outlook.groupby("series_id")["dry_risk"].sum()
        for cost in (0, 100, 400, 3_000, 100_000)
    ]
    assert (np.diff([each.sum() for each in risks]) < 0).all()
    assert np.diff(risks, axis=0).max() < 0.05  # a machine may move a little risk across the outlook's end


def test_visits_are_fewer_when_dear_and_none_when_dry_days_are_free():
    forecast, table = fleet()
    visits = [plan(forecast, table, visit_cost=cost).outlook["visit"].sum() for cost in (10, 100, 1_000)]
    assert visits[0] > visits[1] > visits[2]
    assert not plan(forecast, table.assign(interest=0), dry_day_cost=0).outlook["visit"].any()


def test_the_vault_adds_up_the_outlook():
    forecast, table = fleet()
    made = plan(forecast, table, orders_placed(("m000", WEEK[0], table["bundle"][0])))
    north = made.outlook[made.outlook["series_id"] < "m060"]
    for node, days in (("total", made.outlook), ("north", north)):
        sums = days.groupby("date")[["visit", "load", "expected_return"]].sum()
        assert np.allclose(made.vault[made.vault["node"] == node][["visits", "load", "expected_return"]], sums)


def test_no_number_depends_on_the_other_machines_their_order_the_workers_or_the_currency():
    forecast, table = fleet()
    whole = plan(forecast, table, workers=1).outlook
    part = plan(forecast, table.sample(40, random_state=0), workers=3).outlook
    pd.testing.assert_frame_equal(part, whole[whole["series_id"].isin(part["series_id"])].reset_index(drop=True))
    scale = 2.0**20
    scaled = plan(*fleet(scale), visit_cost=100 * scale, dry_day_cost=400 * scale).outlook
    assert np.allclose(scaled["load"], whole["load"] * scale)
    assert np.allclose(scaled["dry_risk"], whole["dry_risk"])
