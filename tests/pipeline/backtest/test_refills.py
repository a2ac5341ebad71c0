"""The replay of a fleet's own past."""

import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from cashcast.frames import observations_from_frame
from cashcast.pipeline.backtest import refills
from cashcast.pipeline.backtest.variants import read_variants
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.replay import RULE_WARM_UP, best_rule
from cashcast.settings.refills import RefillSettings
from tests.report.fleets import AS_OF, busy, history

TERMS = {"refill.replay_weeks": 4, "refill.interest": 0.2}
FLEET = {f"ATM{number}": busy(10_000 * number, number, 150) for number in range(1, 7)}
MACHINES = pd.DataFrame({"series_id": [*FLEET, "unknown"], "capacity": 600_000})
COMPARE = {"cheap cash": {"refill.interest": 0.01}, "small": {"machines": MACHINES.assign(capacity=200_000)}}


def replayed(rows, machines=None, compare=None, workers=1):
    _, variants = read_variants(TERMS | {"workers": workers}, compare, machines)
    return refills.replay_refills(refills.set_up_replay(MemorySource(observations_from_frame(rows), ()), variants, ()))


@pytest.fixture(scope="module")
def compared():
    return replayed(history(FLEET), MACHINES, COMPARE)


def test_the_plan_costs_less_than_the_rules_and_more_than_foresight(compared):
    scores = compared.by_policy.query("variant == 'cashcast'")
    assert scores.sort_values("cost")["policy"].tolist()[:2] == ["perfect foresight", "cashcast"]
    assert (set(scores["machines"]), set(scores["last_date"])) == ({6}, {pd.Timestamp(AS_OF)})
    interest = scores["average_cash"] * 28 * 0.2 / 365
    assert np.allclose(scores["cost"], 100 * scores["visits"] + 400 * scores["dry_days"] + interest)
    assert np.allclose(scores["saving"], scores["cost"] - scores.set_index("policy").at["cashcast", "cost"])
    assert set(scores["costs"]) == {"100 a visit, 400 a dry day, 20% interest"}
    assert "left out of the replay" in compared.notices[0].message


def test_the_machines_costs_add_up_to_the_fleets(compared):
    plans = compared.by_policy.query("policy == 'cashcast'").set_index("variant")
    sums = compared.by_machine.groupby("variant", sort=False)[["cost", "visits", "dry_days", "average_cash"]].sum()
    pd.testing.assert_frame_equal(sums, plans[sums.columns])
    best = compared.by_policy.query("policy in ('fixed cycle', 'min/max')").groupby("variant")["saving"].min()
    pd.testing.assert_series_equal(compared.by_machine.groupby("variant")["saving"].sum(), best)


def test_cheap_cash_means_fewer_visits_and_small_machines_more(compared):
    visits = compared.by_policy.query("policy == 'cashcast'").set_index("variant")["visits"]
    assert visits["cheap cash"] < visits["cashcast"] < visits["small"]


def test_a_variant_alone_and_with_weeks_forecast_side_by_side_gives_the_same_costs(compared):
    alone = replayed(history(FLEET), COMPARE["small"]["machines"], workers=3).by_policy
    beside = compared.by_policy.query("variant == 'small'").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone.drop(columns="variant"), beside.drop(columns="variant"))


def test_no_order_depends_on_demand_that_came_after_it(monkeypatch):
    orders, next_orders = [], refills.next_orders

    def recording(*arguments):
        days, loads = next_orders(*arguments)
        orders.append(np.nan_to_num(loads).tolist())
        return days, loads

    monkeypatch.setattr(refills, "next_orders", recording)
    rush = {name: np.append(values[:-10], 3 * values[-10:]) for name, values in FLEET.items()}  # from a Friday
    for series in (FLEET, rush):
        replayed(history(series), MACHINES)
    assert len(orders) == 2 * 20
    assert orders[:15] == orders[20:35]
    assert orders[15] != orders[35]


def test_a_change_that_a_column_overrides_is_named_and_the_advice_works():
    rows, machines = history({"ATM1": FLEET["ATM1"]}), MACHINES.assign(interest=0.2)
    compare = {"moot": {"refill.interest": 0.01}, "real": {"refill.interest": 0.01, "refill.columns": {"interest": ""}}}
    found = replayed(rows, machines, compare)
    (warning,) = [notice.message for notice in found.notices if notice.is_warning]
    assert warning.startswith("The variant 'moot' does not change interest")
    reference, moot, real = found.by_machine["cost"]
    assert reference == moot > real


def test_weekly_history_and_other_weeks_are_refused():
    with pytest.raises(InputError, match="daily forecast"):
        replayed(history(FLEET, freq="W"), MACHINES)
    with pytest.raises(InputError, match="could not be compared"):
        replayed(history(FLEET), MACHINES, {"longer": {"refill.replay_weeks": 5}})


def test_the_best_rule_starts_from_the_balances_and_orders_that_it_is_given():
    machines = read_machines(MACHINES[:1].assign(capacity=150_000), RefillSettings(), balances=False)
    steady, monday = (machines, np.full((1, RULE_WARM_UP + 14), 10_000.0)), 4
    empty = best_rule(*steady, monday, np.array(["none"]), opening=np.zeros(1))
    helped = best_rule(*steady, monday, np.array(["none"]), opening=np.zeros(1), on_order=np.array([[150_000.0]]))
    assert (empty.by_machine["dry_days"].item(), helped.by_machine["dry_days"].item()) == (1, 0)
    assert helped.by_machine["visits"].item() == 1


def test_with_no_machines_capacities_are_assumed_and_the_costs_say_so():
    found = replayed(history({"ATM1": FLEET["ATM1"]}), compare={"cheap cash": COMPARE["cheap cash"]})
    assert "each is taken to hold 10 days" in found.notices[0].message
    assert found.by_policy["costs"].str.endswith("with assumed capacities").all()
