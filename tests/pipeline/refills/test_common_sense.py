"""A plan says when it leaves a machine dry, when its costs make no sense, and what it only estimates."""

import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest

import cashcast
from cashcast import InputError
from tests.pipeline.refills.plans import SUNDAY, WEEK, known, machines, orders_placed, plan

STEADY = known({"a": 10_000})


def test_a_plan_that_leaves_a_machine_dry_says_so_and_the_remedy_works():
    table = machines({"a": 50_000}, capacity=50_000)
    made = plan(STEADY, table, visit_cost=2_000)
    (risk,) = made.at_risk.itertuples()
    assert made.orders.empty
    assert (risk.kind, risk.risk) == ("dry", pytest.approx(1))
    assert "dry on about 9 of the next 14 days" in risk.reason
    assert "refill.dry_day_cost" in risk.reason
    assert plan(STEADY, table, visit_cost=2_000, dry_day_cost=8_000).at_risk.empty


def test_a_placed_swap_that_is_too_small_to_last_is_a_risk():
    made = plan(STEADY, machines({"a": 140_000}), orders_placed(("a", WEEK[4], 15_000)))
    (risk,) = made.at_risk.itertuples()
    assert (risk.kind, risk.date) == ("dry", WEEK[5])
    assert "The order that is placed for Fri 8 Mar is too small to last." in risk.reason


def test_a_limit_on_visits_that_leaves_a_machine_dry_is_named():
    reasons = plan(STEADY, machines({"a": 60_000}), max_visits=0).at_risk["reason"]
    assert "the fleet has no visit to spare" in reasons.item()


def test_an_ordinary_morning_has_no_risk_and_no_notice():
    ids = [f"m{number:02}" for number in range(30)]
    made = plan(
        known(dict.fromkeys(ids, 10_000), 0.4), machines(dict(zip(ids, range(30_000, 150_000, 4_000), strict=True)))
    )
    assert made.at_risk.empty
    assert made.notices.empty


@pytest.mark.parametrize(("scale", "warning"), [(5_000, "Running dry costs less"), (1e-4, "A visit costs more than")])
def test_costs_that_are_absurd_beside_the_amounts_are_refused_unless_the_user_gave_them(scale, warning):
    fleet = known({"a": 10_000 * scale}), machines({"a": 15_000 * scale}, capacity=150_000 * scale)
    with pytest.raises(InputError, match=r"default costs.*Set refill.visit_cost and refill.dry_day_cost"):
        plan(*fleet)
    assert warning in plan(*fleet, visit_cost=100, dry_day_cost=400).notices["message"].item()
    mended = plan(*fleet, visit_cost=100 * scale, dry_day_cost=400 * scale)
    assert (len(mended.orders), len(mended.notices)) == (1, 0)


def test_one_cost_alone_does_not_mend_the_other():
    with pytest.raises(InputError, match="about 200,000,000 a day: a visit would cost 1,000,000 and a dry day 400"):
        plan(known({"a": 2e8}), machines({"a": 0}, capacity=2e9), visit_cost=1e6)
    made = plan(known({"a": 5e7}), machines({"a": 0}, capacity=5e8), dry_day_cost=2e6)
    assert "A visit costs far less than" in made.notices["message"].item()


def test_an_old_balance_is_an_estimate_and_counts_the_order_that_was_due_since():
    table = machines({"a": 20_000}, as_of="2024-02-29")
    alone = plan(STEADY, table)
    for reason in (alone.orders["reason"].item(), alone.at_risk["reason"].item()):
        assert reason.startswith("It is probably empty")
        assert reason.endswith("Its balance was read on Thu 29 Feb, so today's is an estimate.")
    made = plan(STEADY, table, orders_placed(("a", "2024-03-01", 45_000)))
    assert made.machines["balance"].item() == pytest.approx(15_000)
    assert made.orders["reason"].item().endswith("an estimate, which counts the visit of Fri 1 Mar.")
    shown = plan(STEADY, table, orders_placed(("a", "2024-02-29", 45_000)))
    assert shown.machines["balance"].item() == 0
    assert "not counted on, beyond what the balance shows" in " ".join(shown.notices["message"])


@pytest.mark.parametrize(
    ("as_of", "country", "visit"),
    [
        ("2024-03-06", "MY-03", "2024-03-10"),  # Kelantan's weekend is Friday and Saturday
        ("2021-03-03", "AE", "2021-03-07"),  # as the Emirates' was until 2022
        ("2024-03-06", "AE", "2024-03-08"),
        ("2026-02-12", "CN", "2026-02-14"),  # a Saturday that is worked
        ("2024-04-28", "SE", "2024-04-30"),  # a half day
        ("2026-07-01", "US", "2026-07-03"),  # banks open on the Friday before a Saturday holiday
    ],
)
def test_service_days_follow_each_places_working_week(as_of, country, visit):
    made = plan(known({"a": 10_000}, as_of=date.fromisoformat(as_of)), machines({"a": 0}), country=country)
    assert made.orders["date"].tolist() == [pd.Timestamp(visit)]


@pytest.fixture(scope="module")
def from_history():
    days, random = pd.date_range(end=SUNDAY, periods=120), np.random.default_rng(0)
    ids = ["broken", "well", "weekdays", "new", "full"]
    payouts = pd.DataFrame(random.normal(10_000, 1_000, (120, 5)), days, ids)
    payouts.loc[days[-5:], "broken"] = payouts.loc[days.day_of_week >= 4, "weekdays"] = payouts["full"] = 0
    payouts.loc[days[:-2], "new"], payouts.loc[days[-2:], "new"] = np.nan, 50
    rows = payouts.rename_axis("date").reset_index().melt("date", var_name="series_id").dropna()
    rows["deposits"] = 9_000.0 * ((rows["series_id"] == "full") & (rows["date"] < days[-30]))
    with warnings.catch_warnings(action="ignore"):
        forecast = cashcast.forecast(rows, deposits="deposits")
    balances = dict.fromkeys(ids, 12_000) | {"full": 150_000}
    return plan(forecast, machines(balances, like=[None, "new", None, "well", None]))


def test_days_of_zeros_mean_that_a_machine_seems_to_be_out_of_order(from_history):
    reasons = from_history.orders.set_index("series_id")["reason"]
    assert reasons["broken"].startswith("It seems to be out of order: it had no transaction from Wed 28 Feb to Sun 3")
    assert reasons.str.contains("out of order").sum() == 1
    assert from_history.at_risk.query("kind == 'out_of_order'")["series_id"].tolist() == ["broken"]


def test_another_machines_forecast_serves_only_while_the_history_is_short(from_history):
    reasons = from_history.orders.set_index("series_id")["reason"]
    assert reasons.index[reasons.str.contains("from the forecast of")].tolist() == ["new"]


def test_a_deposit_machine_that_has_stopped_is_emptied(from_history):
    assert from_history.orders.set_index("series_id").loc["full", "load"] == 0
