"""The replay's books, its rules, and perfect foresight."""

from itertools import combinations

import numpy as np
import pytest

from cashcast.models.refills.replay import Past, foresight, replay
from cashcast.models.refills.rules import CYCLES, best_rule, fixed_cycle, min_max


def past(demand, capacity=100.0, lead=1, adds=False, interest=0.01):
    """One machine, served on five days in seven, that usually pays out 10 a day."""
    served = (np.arange(len(demand) + 60) % 7 < 5)[None]
    terms = (capacity, lead, adds, 5.0, 20.0, 50.0, interest)
    return Past(np.array([demand], float), np.full((1, len(demand) + 7), 10.0), served, *map(np.atleast_1d, terms))


@pytest.mark.parametrize(
    ("adds", "closing", "returned", "dry_days"), [(False, [40, 30, 20, 0, 0], 40, 2), (True, [40, 70, 60, 30, 0], 0, 1)]
)
def test_a_visit_comes_before_the_days_trading(adds, closing, returned, dry_days):
    def once(day, balance, due):
        return np.array([40.0 if day == 0 else np.nan])

    outcome = replay(past([10, 10, 10, 30, 100], adds=adds), once)
    assert (outcome.visits, outcome.returned, outcome.dry_days) == (1, returned, dry_days)
    assert outcome.held == sum(closing)
    assert outcome.cost == pytest.approx(20 + 50 * dry_days + 0.01 * sum(closing))


def test_an_order_on_friday_arrives_on_monday():
    seen = {}

    def on_friday(day, balance, due):
        seen[day] = balance[0]
        return np.array([70.0 if day == 4 else np.nan])

    replay(past([1] * 9), on_friday)
    assert seen == {0: 50, 1: 49, 2: 48, 3: 47, 4: 46, 7: 43, 8: 69}


@pytest.mark.parametrize("seed", range(5))
def test_foresight_is_the_cheapest_of_all_schedules(seed):
    random = np.random.default_rng(seed)
    known = past(random.integers(0, 45, 11) * (random.random(11) < 0.9), interest=random.uniform(0, 0.5))
    possible, costs = [1, 2, 3, 4, 7, 8, 9, 10], []
    for visits in (each for count in range(9) for each in combinations(possible, count)):
        loads = np.full(known.served.shape, np.nan)
        for visit, following in zip(visits, (*visits[1:], 11), strict=False):
            loads[0, visit] = min(known.demand[0, visit:following].sum(), 100)
        costs.append(replay(known, None, loads).cost[0])
    assert foresight(known).cost[0] == pytest.approx(min(costs))


@pytest.mark.parametrize("adds", [False, True])
@pytest.mark.parametrize("lead", [0, 2])
def test_the_rules_keep_a_steady_machine_paying(lead, adds):
    steady = past([10] * 70, capacity=150.0, lead=lead, adds=adds)
    weekly = replay(steady, fixed_cycle(steady, np.array([5]), np.array([1.2])))
    assert (weekly.visits, weekly.dry_days) == (10, 0)
    low = replay(steady, min_max(steady, np.array([14]), np.array([1.1])))
    assert low.dry_days == 0
    assert 5 <= low.visits < 10
    assert foresight(steady).cost <= best_rule(steady, fixed_cycle, CYCLES)[2].cost <= weekly.cost
