"""What a plan orders, and what it says of it."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.pipeline.refills.plans import WEEK, known, machines, orders_placed, plan

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = WEEK[:5]
STEADY = known({"a": 10_000})


def test_orders_for_the_machine_that_would_not_last_and_no_other():
    made = plan(
        known({"low": 10_000, "full": 10_000, "idle": 0}), machines({"low": 21_000, "full": 140_000, "idle": 140_000})
    )
    (order,) = made.orders.itertuples()
    assert (order.series_id, order.order_date, order.date) == ("low", MONDAY, TUESDAY)
    assert order.expected_return == pytest.approx(11_000, rel=0.01)
    assert order.risk_if_skipped == pytest.approx(norm.sf(21_000, 20_000, 2_000 * 2**0.5), abs=0.03)
    assert order.reason == "It may not last until Wed 6 Mar, the next service day."
    assert made.outlook.groupby("series_id").size().to_dict() == {"full": 14, "idle": 14, "low": 14}
    assert not made.outlook.query("series_id == 'idle'")[["visit", "dry_risk"]].any(axis=None)


def test_days_that_move_together_are_riskier():
    made = plan(known({"a": 10_000}, correlation=0.8), machines({"a": 24_000}))
    assert made.orders["risk_if_skipped"][0] == pytest.approx(norm.sf(24_000, 20_000, 2_000 * 3.6**0.5), abs=0.02)


@pytest.mark.parametrize("daily", [100, 1_000, 10_000])
def test_with_room_to_spare_the_load_costs_what_the_economic_order_quantity_does_even_beyond_the_horizon(daily):
    made = plan(known({"a": daily}, spread=0.02), machines({"a": daily}, capacity=1e7), days="mon-sun")
    load, rate = made.orders["load"][0], 0.05 / 365
    assert 100 * daily / load + rate * load / 2 == pytest.approx(np.sqrt(2 * 100 * daily * rate), rel=0.02)


def test_a_swap_takes_out_cash_that_costs_more_than_the_visit():
    idle = machines({"a": 2_000_000}, capacity=2_000_000)
    (order,) = plan(STEADY, idle).orders.itertuples()
    assert order.load < 200_000
    assert order.reason.startswith("It holds more than it needs")
    assert plan(STEADY, idle, mode="add").orders.empty
    assert plan(known({"a": 0.1}), machines({"a": 1_500})).orders.empty  # a year's interest is 75


def test_says_when_a_weekend_or_a_payday_is_the_reason():
    forecast = known({"a": 10_000, "b": [10_000] * 4 + [60_000] + [10_000] * 23})
    reasons = plan(forecast, machines({"a": 35_000, "b": 60_000}), as_of=WEDNESDAY.date()).orders["reason"]
    assert reasons.tolist() == [
        "It will probably not last until Mon 11 Mar, after 2 days without service.",
        "It will probably not last until Mon 11 Mar, as 6.0 times the usual demand is expected on Fri 8 Mar.",
    ]


@pytest.mark.parametrize(
    ("as_of", "terms", "visit"),
    [
        ("2024-03-24", {"lead_days": 0}, "2024-03-25"),
        ("2024-03-24", {"lead_days": 5, "holidays": False}, "2024-04-01"),
        ("2024-03-24", {"days": "wed,sat"}, "2024-03-30"),
        ("2024-03-24", {"days": "mon", "lead_days": 5}, "2024-04-29"),
        ("2024-03-24", {"closed_dates": "2024-03-26, 2024-03-27"}, "2024-03-28"),
        ("2024-03-27", {"country": "GB-ENG"}, "2024-04-02"),  # over Easter
        ("2024-03-27", {"country": "GB-ENG", "holidays": False}, "2024-03-29"),
        ("2024-03-27", {"country": "SA"}, "2024-03-31"),  # whose weekend is Friday and Saturday
        ("2024-03-29", {}, "2024-04-02"),  # on Saturday, orders wait for Monday
    ],
)
def test_the_visit_is_the_lead_time_after_the_first_service_day(as_of, terms, visit):
    made = plan(known({"a": 10_000}, as_of=date.fromisoformat(as_of)), machines({"a": 0}, capacity=500_000), **terms)
    assert made.orders["date"].tolist() == [pd.Timestamp(visit)]


def test_counts_on_orders_already_placed():
    low = machines({"a": 12_000})
    made = plan(STEADY, low, orders_placed(("a", MONDAY, 100_000)))
    assert made.orders.empty
    first = made.outlook.iloc[0]
    assert (first["visit"], first["placed"], first["load"]) == (True, True, 100_000)
    assert (first["expected_return"], first["expected_balance"]) == pytest.approx((12_000, 90_000))
    assert plan(STEADY, low, orders_placed(("a", TUESDAY, 5_000))).orders.empty  # one van a day
    assert len(plan(STEADY, low, orders_placed(("a", FRIDAY, 100_000))).orders) == 1


def test_an_added_load_goes_on_top_and_fits():
    made = plan(STEADY, machines({"a": 21_000}, capacity=60_000), mode="add", bundle=1_000, days="mon-sun")
    assert 40_000 <= made.orders["load"][0] <= 60_000 - 21_000 + 6_000
    assert made.orders["expected_return"][0] < 50
    assert made.outlook["expected_balance"][1] == pytest.approx(1_000 + made.orders["load"][0])


@pytest.mark.parametrize(("bundle", "notes"), [(None, {20: 0.6, 50: 0.4}), (250, "20=0.2 50=0.3 200=0.5")])
def test_the_notes_make_up_the_load_in_their_shares(bundle, notes):
    order = plan(STEADY, machines({"a": 0}, capacity=77_777), bundle=bundle, notes=notes).orders.iloc[0]
    values = {int(note): int(note) * int(count) for note, count in (n.split("=") for n in order["notes"].split(", "))}
    assert sum(values.values()) == order["load"]
    assert values[50] / order["load"] == pytest.approx(0.3 if bundle else 0.4, abs=0.01)


def test_a_column_overrides_a_setting_for_its_machine():
    table = machines(dict.fromkeys("abc", 0), lead_days=[None, 0, "3"], bundle=[None, 7_000, None])
    orders = plan(known(dict.fromkeys("abc", 10_000)), table, lead_days=2, bundle=9_000).orders
    assert orders["date"].tolist() == [WEDNESDAY, MONDAY, THURSDAY]
    assert not (orders["load"] % [9_000, 7_000, 9_000]).any()


def test_a_limit_keeps_the_most_urgent_and_counts_placed_orders():
    forecast, table = known(dict.fromkeys("abcd", 10_000)), machines({"a": 22_000, "b": 0, "c": 23_000, "d": 50_000})
    assert plan(forecast, table).orders["series_id"].tolist() == ["a", "b", "c"]
    assert plan(forecast, table, max_visits=2).orders["series_id"].tolist() == ["a", "b"]
    made = plan(forecast, table, orders_placed(("d", TUESDAY, 90_000)), max_visits=2)
    assert made.orders["series_id"].tolist() == ["b"]


def test_a_full_day_brings_visits_forward():
    forecast, table = known(dict.fromkeys("abcd", 10_000), spread=0.05), machines(dict.fromkeys("abcd", 26_000))
    assert plan(forecast, table).orders.empty
    made = plan(forecast, table, max_visits=2)
    assert len(made.orders) == 2
    assert made.outlook["dry_risk"].max() < 0.1


def test_scarce_visits_carry_larger_loads():
    names = [f"m{number}" for number in range(30)]
    forecast = known(dict.fromkeys(names, 10_000))
    table = machines({name: 15_000 + 3_000 * at for at, name in enumerate(names)}, capacity=300_000, interest=0.5)
    free, scarce = (plan(forecast, table, max_visits=limit).orders["load"].mean() for limit in (None, 3))
    assert scarce > 1.5 * free


def test_lists_the_machines_that_no_order_can_save():
    forecast = known(dict.fromkeys(("late", "small", "well"), 10_000))
    table = machines({"late": 4_000, "small": 25_000, "well": 25_000}, capacity=[90_000, 25_000, 90_000])
    late, small = plan(forecast, table).at_risk.itertuples()
    assert (late.series_id, late.kind, late.date) == ("late", "before_visit", MONDAY)
    assert "no van can come before Tue 5 Mar" in late.reason
    assert (small.series_id, small.kind, small.date.day_name()) == ("small", "capacity", "Friday")
    assert small.risk == pytest.approx(norm.sf(25_000, 30_000, 2_000 * 3**0.5), abs=0.03)
