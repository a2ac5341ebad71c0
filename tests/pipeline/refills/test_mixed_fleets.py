"""Deposits, sites, a service level, the vault's margin, and machines that come and go."""

from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from cashcast import InputError
from cashcast.frequency import day_number
from cashcast.pipeline.refills.api import _demand_tables
from cashcast.pipeline.refills.demand import Demand
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.solving import LONGEST_PLAN, next_orders
from cashcast.settings.refills import RefillSettings
from tests.pipeline.refills.plans import SUNDAY, WEEK, known, machines, orders_placed, plan

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = WEEK[:5]
PAIR = known({"a": 10_000, "b": 10_000})


def loads_of(made):
    return made.orders.set_index("series_id")["load"].to_dict()


def test_one_fleet_has_loads_collections_and_machines_that_are_left_alone():
    swings = known({"atm": 10_000, "terminal": -10_000, "calm": [8_000, -8_000], "filling": [5_000, -25_000]})
    made = plan(swings, machines({"atm": 15_000, "terminal": 131_000, "calm": 30_000, "filling": 140_000}))
    loads, terminal = loads_of(made), made.orders.set_index("series_id").loc["terminal"]
    assert loads.keys() == {"atm", "terminal", "filling"}
    assert loads["terminal"] == 0 <= loads["filling"] < 30_000 < loads["atm"]
    assert terminal["expected_return"] == pytest.approx(141_000, rel=0.01)
    assert terminal["risk_if_skipped"] == pytest.approx(norm.sf(19_000, 20_000, 2_000 * 2**0.5), abs=0.03)
    assert terminal["reason"] == "It will probably be too full to take deposits before Wed 6 Mar."
    days = made.outlook.query("series_id == 'terminal'")
    assert days["expected_balance"].head(3).tolist() == pytest.approx([141_000, 10_000, 20_000])
    assert not days["dry_risk"].any()
    assert not made.outlook.query("series_id == 'atm'")["full_risk"].any()


def test_a_recyclers_risks_are_those_of_its_net_flow():
    first = plan(known({"a": 1_000}, spread=20), machines({"a": 25_000}, capacity=45_000)).outlook.iloc[0]
    assert first["dry_risk"] == pytest.approx(norm.sf(25_000, 1_000, 20_000), abs=0.01)
    assert first["full_risk"] == pytest.approx(norm.cdf(-20_000, 1_000, 20_000), abs=0.01)


def test_a_full_day_costs_what_a_dry_one_does_unless_it_has_its_own_cost():
    terminal = known({"a": -10_000}), machines({"a": 135_000})
    assert len(plan(*terminal, interest=0).orders) == 1
    assert plan(*terminal, interest=0, dry_day_cost=0).orders.empty
    assert len(plan(*terminal, interest=0, dry_day_cost=0, full_day_cost=400).orders) == 1


def test_a_machine_that_will_be_full_is_at_risk_and_the_remedy_works():
    terminal = known({"a": -10_000})
    (risk,) = plan(terminal, machines({"a": 149_000})).at_risk.itertuples()
    assert (risk.kind, risk.date) == ("full", MONDAY)
    assert "No van can come before Tue 5 Mar" in risk.reason
    assert "give it the mode swap" in plan(terminal, machines({"a": 90_000}), mode="add").at_risk["reason"][0]
    assert plan(terminal, machines({"a": 90_000}), mode="swap").at_risk.empty


def test_a_neighbour_joins_a_stop_that_is_paid_anyway():
    costs, balances = {"visit_cost": 10, "stop_cost": 90}, {"a": 15_000, "b": 50_000}
    assert list(loads_of(plan(PAIR, machines(balances), **costs))) == ["a"]
    made = plan(PAIR, machines(balances, site="mall"), **costs)
    assert made.orders["site"].tolist() == ["mall", "mall"]
    assert made.orders["reason"][1].startswith("The van stops at its site anyway")
    assert set(made.outlook.groupby("date")["visit"].sum()) == {0, 2}
    due = plan(PAIR, machines(balances, site="mall"), orders_placed(("a", TUESDAY, 100_000)), **costs)
    assert list(loads_of(due)) == ["b"]


def test_a_site_changes_nothing_without_a_stop_cost_and_a_lone_stop_is_part_of_the_visit():
    table = machines({"a": 15_000, "b": 50_000})
    usual = plan(PAIR, table).outlook
    pd.testing.assert_frame_equal(plan(PAIR, table.assign(site="mall")).outlook, usual)
    pd.testing.assert_frame_equal(plan(PAIR, table, visit_cost=30, stop_cost=70).outlook, usual)


def search_site(daily, limit, fee):
    """How much more than the best each choice costs, by two machines' balances and today's loads (-1 for no visit).

    They hold up to 6 and have a steady demand, a stop costs 90, and there is no lead time. The future is slightly
    discounted, so that no last day cuts a cycle short.
    """
    balances = np.array(list(product(range(7), repeat=2)))[:, None]
    loads = np.array(list(product([-1, *range(1, 7)], repeat=2)))
    after, visits = np.where(loads < 0, balances, loads), (loads > 0).sum(axis=1)
    left = np.maximum(after - daily, 0)
    today = fee * visits + 90 * (visits > 0) + 400 * (after < daily).sum(axis=2) + left.sum(axis=2)
    today = np.where((visits > 0) & (after.sum(axis=2) > limit), np.inf, today)
    best = np.zeros(49)
    for _ in range(3_000):
        costs = today + 0.997 * best[left @ [7, 1]]
        best = costs.min(axis=1)
    return (costs - best[:, None]).reshape(49, 7, 7)


def regrets_of_site(daily, limit, fee):
    """What the plan's choice costs beyond the best, for each pair of balances. Each pair is planned as a site."""
    ids = [f"{first}{second}{side}" for first, second in product(range(7), repeat=2) for side in "ab"]
    forecast = known(dict(zip(ids, 1_000 * np.resize(daily, len(ids)), strict=True)), spread=0)
    balances = {name: 1_000 * int(name[name.endswith("b")]) for name in ids}
    terms = {"days": "mon-sun", "lead_days": 0, "bundle": 1_000, "site_limit": 1_000 * limit, "interest": 0.365}
    made = plan(
        forecast, machines(balances, 6_000, site=[name[:2] for name in ids]), visit_cost=fee, stop_cost=90, **terms
    )
    first, second = np.reshape([int(loads_of(made).get(name, 0) / 1_000) for name in ids], (49, 2)).T
    return search_site(daily, limit, fee)[np.arange(49), first, second].reshape(7, 7)


def test_a_sites_orders_are_those_of_an_exhaustive_search():
    assert not regrets_of_site((1, 1), 12, fee=0).any()
    assert not regrets_of_site((1, 1), 8, fee=10)[:5, :5].any()  # while neither holds more than its part of the limit
    assert not regrets_of_site((1, 2), 9, fee=10)[:4].any()


@pytest.mark.parametrize("daily", [(1, 1), (1, 2)])
def test_not_foreseeing_a_neighbours_next_stop_seldom_costs_anything_and_never_a_fee(daily):
    regrets = regrets_of_site(daily, 12, fee=10)
    assert (regrets > 0).mean() < 0.1
    assert regrets.max() < 10


@pytest.mark.parametrize("mode", ["swap", "add"])
def test_no_visit_leaves_a_site_above_its_limit(mode):
    random, ids = np.random.default_rng(1), [f"m{number:02}" for number in range(60)]
    forecast = known(dict(zip(ids, random.choice([3_000, 8_000, 12_000], 60), strict=True)))
    table = machines(dict(zip(ids, random.uniform(0, 50_000, 60), strict=True)), site=np.arange(60) // 3)
    made = plan(forecast, table, stop_cost=50, site_limit=180_000, mode=mode)
    days = made.outlook.merge(forecast.forecasts, left_on=["series_id", "date"], right_on=["node", "date"])
    days = days.assign(held=(days["expected_balance"] + days["mean"]) * (days["expected_balance"] > 0)).merge(
        table, on="series_id"
    )
    stops = days.groupby(["site", "date"]).agg({"held": "sum", "visit": "any"}).query("visit")
    assert 170_000 < stops["held"].max() <= 180_000
    assert days.query("date > @TUESDAY")["dry_risk"].mean() < 0.02


def test_cash_is_taken_from_a_neighbour_to_make_room_or_else_the_limit_is_named():
    table = machines({"a": 12_000, "b": 140_000}, site="mall")
    loads = loads_of(plan(PAIR, table, site_limit=140_000))
    assert min(loads["a"], loads["b"]) > 50_000
    assert sum(loads.values()) <= 140_000
    stuck = plan(known({"a": 10_000, "b": 100}), table.assign(mode=["swap", "add"]), site_limit=140_000)
    assert stuck.orders.empty
    assert "refill.site_limit" in stuck.at_risk.query("kind == 'dry'")["reason"].item()


def test_a_terminal_that_the_van_can_empty_takes_no_part_of_the_limit():
    table = machines({"atm": 15_000, "terminal": 195_000}, capacity=200_000, site="mall")
    made = plan(known({"atm": 10_000, "terminal": -5_000}), table, site_limit=200_000, stop_cost=50)
    assert loads_of(made)["terminal"] == 0
    assert 100_000 < loads_of(made)["atm"] <= 200_000
    assert made.orders["expected_return"].max() <= 200_000
    assert "dry" not in set(made.at_risk["kind"])


def test_says_when_sites_are_spelt_almost_alike_or_straps_have_no_notes():
    said = " ".join(plan(PAIR, machines({"a": 0, "b": 0}, site=["Mall", "mall"]), strap=100).notices["message"])
    assert "The sites 'Mall', 'mall' are planned apart" in said
    assert "refill.notes" in said


def test_currencies_that_have_only_their_rates_are_still_not_added_up():
    made = plan(PAIR, machines({"a": 0, "b": 0}, exchange_rate=[1, 0.23]))
    assert made.orders["currency"].tolist() == ["at the rate 1", "at the rate 0.23"]
    assert "Give them a column currency" in made.notices["message"].item()


def test_a_machines_own_lead_time_overrides_the_fleets_notice():
    made = plan(PAIR, machines({"a": 0, "b": 0}, lead_days=[3, None]), notice_days=1)
    assert made.orders["date"].tolist() == [THURSDAY, TUESDAY]


def test_currencies_have_their_own_totals_and_their_own_worth():
    forecast = known({"euro": 10_000, "yen": 1_600_000})
    table = machines({"euro": 0, "yen": 0}, [900_000, 144_000_000], currency=["EUR", "JPY"], bundle=[1_000, 160_000])
    assert "exchange_rate" in " ".join(plan(forecast, table).notices["message"])
    made = plan(forecast, table.assign(exchange_rate=[1, 1 / 160]))
    assert made.notices.empty
    assert loads_of(made)["yen"] == 160 * loads_of(made)["euro"]
    tuesday = made.vault.query("level == 'total' and date == @TUESDAY")
    assert tuesday["currency"].tolist() == ["EUR", "JPY"]
    assert tuesday["load"].tolist() == made.orders["load"].tolist()


def test_notes_come_in_whole_straps():
    made = plan(PAIR, machines({"a": 0, "b": 0}, capacity=[77_777, 150_000]), notes={20: 0.6, 50: 0.4}, strap=100)
    for load, notes in zip(made.orders["load"], made.orders["notes"], strict=True):
        counts = {int(note): int(count) for note, count in (each.split("=") for each in notes.split(", "))}
        assert all(count % 100 == 0 < count for count in counts.values())
        assert sum(note * count for note, count in counts.items()) == load


def live(means, spread, weeks, **terms):
    """The share of bad days and the visits a machine, over weeks of random flows from Monday on."""
    forecast = known({f"m{at:03}": mean for at, mean in enumerate(means)}, spread)
    random = np.random.default_rng(2)
    demand = Demand.of(_demand_tables(forecast, None), SUNDAY)
    listed = read_machines(machines(dict.fromkeys(demand.ids, 0)), RefillSettings(**terms))
    balance, due = random.uniform(30_000, 120_000, len(means)), np.full((len(means), 7 * weeks + LONGEST_PLAN), np.nan)
    bad = 0
    for day in range(7 * weeks):
        ahead, loads = next_orders(
            demand, listed, day_number(SUNDAY) + 1 + day, balance, due[:, day:][:, :LONGEST_PLAN]
        )
        due[np.flatnonzero(loads >= 0), day + ahead[loads >= 0]] = loads[loads >= 0]
        balance = np.where(due[:, day] >= 0, due[:, day], balance) - random.normal(means, spread * np.abs(means))
        bad += ((balance < 0) | (balance > 150_000)).sum()
        balance = balance.clip(0, 150_000)
    return bad / (7 * weeks * len(means)), (due[:, : 7 * weeks] >= 0).sum() / len(means)


def test_an_availability_is_met_without_waste():
    means = np.resize([14_000, 14_000, -14_000], 90)
    (loose, few), (tight, many) = (live(means, 0.4, 5, availability=level) for level in (0.96, 0.99))
    assert 0.01 < loose < 0.04
    assert 0.002 < tight < 0.01
    assert few < many


def test_an_availability_takes_the_place_of_the_cost_of_a_dry_day():
    table = machines({"a": 24_000, "b": 60_000})
    free, dear = (plan(PAIR, table, availability=0.99, dry_day_cost=cost).outlook for cost in (0, 1e6))
    pd.testing.assert_frame_equal(free, dear)


@pytest.mark.parametrize("daily", [10_000, -10_000])
def test_names_the_machines_that_cannot_meet_their_availability_and_the_capacity_that_would(daily):
    def short(capacity):
        table = machines({"a": 15_000, "b": 15_000}, capacity=[capacity, 150_000])
        return plan(known({"a": daily, "b": daily}), table, availability=0.99).at_risk.query("kind == 'availability'")

    (risk,) = short(31_000).itertuples()
    assert risk.series_id == "a"
    assert risk.capacity_needed == pytest.approx(norm.isf(0.07, 30_000, 2_000 * 3**0.5), rel=0.06)  # for a weekend
    assert f"A capacity of {risk.capacity_needed:,.0f} would meet that" in risk.reason
    assert short(risk.capacity_needed).empty


def test_the_vaults_margin_is_enough_nine_times_in_ten_and_is_none_for_what_is_ordered():
    random, ids = np.random.default_rng(3), [f"m{number:02}" for number in range(40)]
    forecast = known(dict.fromkeys(ids, 10_000), spread=0.4)
    table = machines(dict(zip(ids, random.uniform(30_000, 70_000, 40), strict=True)))
    made = plan(forecast, table)
    days = made.vault.query("level == 'total'").set_index("date")
    assert (days["load_q90"] >= days["load"]).all()
    assert days.loc[[MONDAY, TUESDAY, WEEK[5]], "load_q90"].tolist() == [0, made.orders["load"].sum(), 0]

    demand, listed = Demand.of(_demand_tables(forecast, None), SUNDAY), read_machines(table, RefillSettings())
    due, needed = np.full((40, LONGEST_PLAN), np.nan), []
    due[listed.ids.get_indexer(made.orders["series_id"]), 0] = made.orders["load"]
    for _ in range(40):
        balance = listed.balance - random.normal(10_000, 4_000, 40)
        needed.append(np.nansum(next_orders(demand, listed, day_number(SUNDAY) + 2, balance, due)[1]))
    assert np.quantile(needed, 0.8) < days.loc[WEDNESDAY, "load_q90"] < 1.2 * np.quantile(needed, 0.9)


def test_no_cash_is_sent_until_a_machine_is_back_in_service():
    forecast = known(dict.fromkeys("abc", 10_000))
    made = plan(
        forecast, machines(dict.fromkeys(("a", "b", "c", "gone"), 0), out_of_service=["no", "yes", "2024-03-07", "yes"])
    )
    visits = made.outlook.query("visit").groupby("series_id")["date"].min()
    assert visits.to_dict() == {"a": TUESDAY, "c": THURSDAY}
    assert made.machines["status"].tolist() == ["planned", *["out_of_service"] * 3]
    assert made.at_risk["series_id"].tolist() == ["a"]
    assert made.notices.empty


@pytest.mark.parametrize("mode", ["swap", "add"])
def test_a_closing_machine_is_run_down_and_then_emptied(mode):
    table = machines({"a": 12_000, "b": 40_000}, closes=["2024-03-08", "2024-03-04"])
    made = plan(PAIR, table, mode=mode)
    running_down, emptied = made.orders.itertuples()
    assert 35_000 < running_down.load < 55_000  # for the four days that are left
    assert (emptied.load, emptied.date, emptied.expected_return) == (0, TUESDAY, pytest.approx(30_000))
    assert emptied.reason == "Its last day is Mon 4 Mar, so this visit empties it."
    days = made.outlook.query("series_id == 'a'").set_index("date")
    assert days.index[days["visit"]].tolist() == [TUESDAY, MONDAY + timedelta(7)]
    assert not days.loc[MONDAY + timedelta(7) :, ["expected_balance", "dry_risk", "placed"]].any(axis=None)
    assert list(loads_of(plan(PAIR, table, orders_placed(("b", TUESDAY, 0)), mode=mode))) == ["a"]


def test_a_closed_machine_is_emptied_once_even_with_no_forecast():
    made = plan(PAIR, machines({"a": 90_000, "b": 0, "gone": 7_000}, closes=[None, "2024-02-01", "2023-12-31"]))
    assert loads_of(made) == {"gone": 0}
    assert made.machines["status"].tolist() == ["planned", "closed", "closed"]
    assert made.at_risk.empty


def test_a_new_machine_has_the_forecast_and_the_group_of_the_one_that_it_is_like():
    forecast = known({"a": 10_000, "b": 3_000})
    made = plan(forecast, machines({"a": 0, "b": 0, "new": 0}, like=[None, "a", "a"]))
    loads = loads_of(made)
    assert loads["new"] == loads["a"] > loads["b"]
    assert made.orders["reason"][2].endswith("It is planned from the forecast of 'a'.")
    assert made.vault.query("node == 'north' and date == @TUESDAY")["visits"].item() == 2
    with pytest.raises(InputError, match="'new': it is like 'x', which has no forecast"):
        plan(forecast, machines({"a": 0, "new": 0}, like=[None, "x"]))


@pytest.mark.parametrize(
    ("as_of", "terms", "order", "visit"),
    [
        ("2024-03-03", {"days": "wed"}, "2024-03-06", "2024-03-13"),
        ("2024-03-03", {"days": "wed", "notice_days": 2}, "2024-03-04", "2024-03-06"),
        ("2024-03-03", {"days": "wed", "notice_days": 1}, "2024-03-05", "2024-03-06"),
        ("2024-03-04", {"days": "wed", "notice_days": 2}, "2024-03-11", "2024-03-13"),
        ("2024-03-07", {"notice_days": 2}, "2024-03-08", "2024-03-12"),
        ("2024-03-03", {"days": "mon", "notice_days": 0}, "2024-03-04", "2024-03-04"),
        ("2024-03-24", {"days": "wed", "notice_days": 3, "country": "GB-ENG"}, "2024-03-27", "2024-04-03"),  # Easter
    ],
)
def test_notice_is_counted_in_working_days(as_of, terms, order, visit):
    (made,) = plan(known({"a": 10_000}), machines({"a": 0}, capacity=500_000), as_of=as_of, **terms).orders.itertuples()
    assert (made.order_date, made.date) == (pd.Timestamp(order), pd.Timestamp(visit))
