"""The replay's books, its rules, and perfect foresight."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from cashcast.models.refills.foresight import foresight
from cashcast.models.refills.replay import Past, replay
from cashcast.models.refills.rules import fixed_cycle, min_max, tuned_rules


def past(demand, lead=1, usual=10.0, variance=0.0, **changes):
    """Machines that are served on five days in seven, and usually pay out 10 a day."""
    demand = np.atleast_2d(np.array(demand, float))
    count, days = demand.shape
    served = np.arange(days + 60) % 7 < 5
    visit_day, service_days = np.full(len(served), -1), np.flatnonzero(served)
    visit_day[service_days[: len(service_days) - lead]] = service_days[lead:]
    terms = {"capacity": 100.0, "adds": False, "bundle": 5.0, "site": np.arange(count), "visit_cost": 20.0}
    terms |= {"stop_cost": 0.0, "dry_day_cost": 50.0, "full_day_cost": 70.0, "interest": 0.01, "allowance": np.nan}
    terms |= changes
    terms = {"opening": terms["capacity"] / 2, "most": terms["capacity"]} | terms
    return Past(
        demand=demand,
        usual=np.full((count, days + 7), usual),
        variance=np.full((count, days + 7), variance),
        served=np.tile(served, (count, 1)),
        visit_day=np.tile(visit_day, (count, 1)),
        on_order=np.full((count, len(served)), np.nan),
        **{name: np.full(count, value) for name, value in terms.items()},
    )


def with_loads(known, *orders):
    """Each order is a machine, a day and a load."""
    loads = known.on_order.copy()
    for machine, day, load in orders:
        loads[machine, day] = load
    return replay(replace(known, on_order=loads))


def by_name(known):
    return {rule.name: rule.totals for rule in tuned_rules(known)}


@pytest.mark.parametrize(
    ("adds", "closing", "returned", "dry_days"), [(False, [40, 30, 20, 0, 0], 40, 2), (True, [40, 70, 60, 30, 0], 0, 1)]
)
def test_a_visit_comes_before_the_days_trading(adds, closing, returned, dry_days):
    totals = with_loads(past([10, 10, 10, 30, 100], adds=adds), (0, 1, 40))
    assert (totals.visits, totals.returned, totals.dry_days) == (1, returned, dry_days)
    assert totals.held == sum(closing)
    assert totals.cost == pytest.approx(20 + 50 * dry_days + 0.01 * sum(closing))


def test_deposits_fill_a_machine_and_an_empty_load_collects_them():
    totals = with_loads(past([-30, -30, -30, 10, 30]), (0, 2, 0))
    assert (totals.visits, totals.full_days, totals.dry_days, totals.returned) == (1, 1, 1, 100)
    assert totals.cost == pytest.approx(20 + 70 + 50 + 0.01 * (80 + 100 + 30 + 20))


def test_a_stop_is_paid_once_for_a_site():
    known = past(np.zeros((3, 4)), site=[0, 0, 1], stop_cost=60.0, interest=0.0)
    totals = with_loads(known, (0, 1, 50), (1, 1, 50), (2, 1, 50), (0, 2, 50))
    assert totals.cost.tolist() == [2 * 20 + 30 + 60, 20 + 30, 20 + 60]


def test_an_order_on_friday_arrives_on_monday():
    known, seen = past([1] * 9), {}

    def on_friday(day, balance, due):
        seen[day] = balance[0]
        return known.visit(day), np.array([70.0 if day == 4 else np.nan])

    replay(known, on_friday)
    assert seen == {0: 50, 1: 49, 2: 48, 3: 47, 4: 46, 7: 43, 8: 69}


@pytest.mark.parametrize("least", [0, -20])
@pytest.mark.parametrize("seed", range(4))
def test_foresight_is_the_cheapest_of_all_schedules(seed, least):
    random = np.random.default_rng(seed)
    known = past(random.integers(least, 45, 11) * (random.random(11) < 0.9), interest=random.uniform(0, 0.5))
    possible, costs = [1, 2, 3, 4, 7, 8, 9, 10], []
    for visits in (each for count in range(9) for each in combinations(possible, count)):
        spells = zip(visits, (*visits[1:], 11), strict=False)
        orders = [(0, day, known.demand[0, day:end].cumsum().max().clip(0, 100)) for day, end in spells]
        costs.append(with_loads(known, *orders).cost[0])
    assert foresight(known).cost[0] == pytest.approx(min(costs))


@pytest.mark.parametrize("adds", [False, True])
@pytest.mark.parametrize("lead", [0, 2])
def test_the_rules_keep_a_steady_machine_paying(lead, adds):
    steady = past([10] * 70, capacity=150.0, lead=lead, adds=adds)
    weekly = replay(steady, fixed_cycle(steady, np.array([5]), np.array([1.2]), np.array([0]), np.ones(1)))
    assert (weekly.visits, weekly.dry_days) == (10, 0)
    low = replay(steady, min_max(steady, np.array([14]), np.array([1.1]), np.array([0]), np.ones(1)))
    assert low.dry_days == 0
    assert 5 <= low.visits < 10
    assert foresight(steady).cost <= by_name(steady)["fixed cycle"].cost <= weekly.cost


def test_the_band_rule_empties_a_terminal_before_it_is_full():
    terminal = past([-10] * 70, usual=-10.0, variance=4.0, capacity=150.0)
    band = by_name(terminal)["band"]
    assert (band.full_days, band.loaded) == (0, 0)
    assert 5 <= band.visits <= 10
    assert foresight(terminal).cost <= band.cost


def test_the_band_rule_collects_early_where_cash_is_dear():
    terminal = past([-10] * 140, usual=-10.0, variance=4.0, capacity=600.0, opening=0.0, interest=0.02)
    (band,) = (rule for rule in tuned_rules(terminal) if rule.name == "band")
    assert "collect above 30% of the capacity" in band.description
    assert band.totals.cost < 1.2 * foresight(terminal).cost


def test_the_can_order_rule_brings_a_sites_visits_together():
    pair = past(np.full((2, 70), 10), capacity=150.0, opening=[60.0, 90.0], site=[0, 0], visit_cost=2.0, stop_cost=60.0)
    rules = by_name(pair)
    assert rules["can-order"].stops.sum() == pytest.approx(rules["can-order"].visits.sum() / 2)
    assert foresight(pair).cost.sum() <= rules["can-order"].cost.sum() < rules["min/max"].cost.sum()


def test_with_an_availability_the_rules_meet_it_though_dry_days_are_free():
    demand = np.random.default_rng(0).gamma(8, 10 / 8, (4, 70))
    free = past(demand, capacity=150.0, dry_day_cost=0.0)
    held_to_it = replace(free, allowance=np.full(4, 0.7))
    assert by_name(free)["min/max"].dry_days.sum() > 2.8
    assert all(totals.dry_days.sum() <= 2.8 for totals in by_name(held_to_it).values())
    assert foresight(held_to_it).dry_days.sum() == 0
