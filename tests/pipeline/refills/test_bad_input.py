"""Input that a plan refuses, sets aside, or has to make assumptions about."""

from datetime import date

import pandas as pd
import pytest

from cashcast import InputError, InputWarning, plan_refills
from cashcast.pipeline.refills.machines import read_machines
from cashcast.pipeline.refills.placed import read_placed
from cashcast.settings.refills import RefillSettings
from tests.pipeline.refills.plans import SUNDAY, WEEK, known, machines, orders_placed, plan

PAIR = known({"a": 10_000, "007": 10_000})
GOOD = {"a": 50_000, "007": 50_000}


@pytest.mark.parametrize(
    ("column", "cell", "fault"),
    [
        ("balance", None, "balance is missing"),
        ("balance", -1, "balance of -1 is negative"),
        ("balance", "lots", "balance 'lots' is no number"),
        ("balance", 150_001, "more than its capacity of 150,000"),
        ("capacity", 0, "capacity is 0"),
        ("capacity", float("inf"), "capacity 'inf' is no number"),
        ("bundle", 200_000, "less than one bundle"),
        ("lead_days", 6, "bad lead_days"),
        ("interest", 5, "such as 0.05"),
        ("days", "mon,funday", "'funday' is not a day"),
        ("notes", "ring the bell", 'refill.columns={notes=""}'),
        ("as_of", "3/3/2024", "not a YYYY-MM-DD date"),
        ("out_of_service", "broken", "not yes, no or a YYYY-MM-DD date"),
        ("closes", "18:00", "not a YYYY-MM-DD date"),
        ("availability", 99, "such as 0.99"),
        ("stop_cost", -1, "bad stop_cost"),
    ],
)
def test_a_fault_names_the_machine_and_in_a_table_only_sets_it_aside(column, cell, fault):
    table = machines(GOOD).astype(object)
    table[column] = pd.Series([table[column][0] if column in table else None, cell], dtype=object)
    with pytest.raises(InputError, match="machine '007'") as refusal:
        plan(PAIR, table)
    assert fault in str(refusal.value)
    lenient = read_machines(table, RefillSettings(), lenient=True)
    assert [lenient.ids[row] for row in lenient.faults] == ["007"]


def test_takes_the_users_own_column_names():
    table = machines(GOOD, notes="ring the bell").rename(columns={"series_id": "ATM", "capacity": "Capacity "})
    with pytest.raises(InputError, match=r'refill.columns=\{series_id="NAME"\}'):
        plan(PAIR, table)
    assert len(plan(PAIR, table, columns={"series_id": "atm", "notes": ""}).machines) == 2


def test_of_a_machines_rows_the_latest_counts_and_a_tie_is_refused():
    table = pd.concat([machines(GOOD, as_of="2024-03-03"), machines({"a": 9}, as_of="2024-03-01")])
    assert plan(PAIR, pd.concat([table, table])).machines["balance"].tolist() == [50_000, 50_000]
    with pytest.raises(InputError, match="'a': it is listed twice"):
        plan(PAIR, table.drop(columns="as_of"))


def test_a_stale_balance_is_run_down_and_a_very_old_one_set_aside():
    dates = ["2024-03-03", "2024-03-03", "2024-03-01", "2024-02-20", "2031-01-01"]
    made = plan(known(dict.fromkeys("abcde", 10_000)), machines(dict.fromkeys("abcde", 50_000), as_of=dates))
    assert made.machines["balance"][:3].tolist() == [50_000, 50_000, 30_000]
    assert made.machines["status"].tolist() == ["planned"] * 3 + ["set_aside"] * 2
    assert made.notices["message"].str.contains("lowered by the payout expected since, for 'c'").any()


def test_newer_balances_move_the_plan_within_the_forecast():
    assert plan(PAIR, machines(GOOD, as_of="2024-03-05")).outlook["date"][0] == WEEK[2]
    assert "repeats its last week" in plan(PAIR, machines(GOOD), as_of="2024-03-25").notices["message"][0]
    for as_of, message in (("2024-03-02", "older than the forecast"), ("2024-03-31", "forecast ends on 2024-03-31")):
        with pytest.raises(InputError, match=message):
            plan(PAIR, machines(GOOD), as_of=as_of)


def test_says_what_it_left_out_or_assumed():
    forecast = known({"a": 10_000, "recycler": [3_000, 3_000, -9_000], "unlisted": 1, "full": 0, "empty": 0})
    table = machines({"a": 0, "recycler": 100, "gone": 0, "7": 0, "full": 150_000, "empty": 0}, lead_day=2)
    placed = orders_placed(("a", SUNDAY, 1_000), ("stranger", WEEK[0], 1_000))
    with pytest.warns(InputWarning) as caught:
        made = plan_refills(forecast, table, placed)
    said = " ".join(str(each.message) for each in caught)
    for words in (
        "'gone' has no plan: it has no forecast, as it is inactive",
        "'7' has no plan: it has no forecast, as the history has no series",
        "to fill or to empty the machine, for 'empty', 'full'",
        "no balance, and so no plan, for 'unlisted'",
        "beyond what the balance shows, for 'a'",
        "'stranger', which is not among the machines",
        "Did you mean 'lead_days'?",
    ):
        assert words in said
    assert made.orders["series_id"].tolist() == ["a", "recycler"]


@pytest.mark.parametrize(
    "rows",
    [
        [("a", None, 1)],
        [("a", WEEK[0], -1)],
        [("a", WEEK[0], None)],
        [("a", WEEK[0], 150_001)],
        [("a", WEEK[0], 1), ("a", WEEK[0], 2)],
    ],
)
def test_a_bad_placed_order_is_refused_and_in_a_table_not_counted_on(rows):
    with pytest.raises(InputError, match="order placed for 'a'"):
        plan(PAIR, machines(GOOD), orders_placed(*rows))
    settings = RefillSettings()
    lenient = read_placed(orders_placed(*rows), read_machines(machines(GOOD), settings), settings, lenient=True)
    assert (len(lenient.ids), len(lenient.notices)) == (0, len(rows))


def test_warns_of_costs_that_are_not_in_the_historys_currency():
    rials = known({"a": 4e8}), machines({"a": 0}, capacity=4e9)
    with pytest.raises(InputError, match=r"refill\.visit_cost"):
        plan(*rials)
    with pytest.raises(InputError, match=r"refill\.dry_day_cost"):
        plan(*rials, visit_cost=100)
    assert "in the history's currency" in plan(*rials, visit_cost=100, dry_day_cost=400).notices["message"][0]
    made = plan(*rials, visit_cost=3e6, dry_day_cost=1.2e7)
    assert (len(made.orders), len(made.notices)) == (1, 0)


@pytest.mark.parametrize("setting", [{"send": True}, {"deliveries": "van.csv"}, {"deliveries_table": "vans"}])
def test_the_order_books_settings_are_refused_and_not_ignored(setting):
    with pytest.raises(InputError, match="keeps no order book"):
        plan(known({"a": 10_000}), machines({"a": 0}), **setting)


def test_refuses_what_cannot_be_planned_at_all():
    for forecast, table, message in (
        (PAIR, machines({"x": 0}), "None of the 1 machines"),
        (PAIR, machines({}), "no rows"),
        (known({"a": 1}, horizon=5), machines({"a": 0}), "at least 7 days"),
    ):
        with pytest.raises(InputError, match=message):
            plan(forecast, table)
    weekly = known({"a": 1})
    weekly.forecasts["date"] = pd.date_range(date(2024, 3, 10), periods=28, freq="W")
    with pytest.raises(InputError, match="daily forecast"):
        plan(weekly, machines({"a": 0}))
