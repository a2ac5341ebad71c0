"""The dynamic programme against a search of every order, load and demand."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from cashcast.models.refills import CLOSED, OPEN
from cashcast.models.refills.decision import decide
from cashcast.models.refills.grid import Machine
from cashcast.models.refills.programme import solve
from cashcast.models.refills.projection import follow_risks

DAYS, CAPACITY = 7, 6


def small_machine(seed, lead, adds):
    random = np.random.default_rng([seed, lead, adds])
    chances = np.zeros((DAYS, CAPACITY + 1))
    chances[:, :4] = random.dirichlet(np.ones(4), DAYS)
    service = np.full(DAYS, OPEN)
    service[random.choice(DAYS, 2, replace=False)] = CLOSED
    placed = np.full(DAYS, np.nan)
    if seed % 3 == 0:
        placed[random.integers(DAYS)] = random.integers(3, CAPACITY + 1)
    return Machine(
        step=1.0,
        chances=chances,
        reach=np.full(DAYS, 4),
        dry=np.maximum(1 - chances.cumsum(axis=1), 0),
        means=chances @ np.arange(CAPACITY + 1),
        end=np.zeros(CAPACITY + 1),
        prices=np.zeros(DAYS),
        service=service,
        placed=placed,
        balance=float(random.integers(CAPACITY + 1)),
        capacity=float(CAPACITY),
        lead=lead,
        adds=adds,
        bundle=1.0 if adds else float(random.integers(1, 3)),
        visit_cost=random.uniform(5, 15),
        dry_day_cost=random.uniform(10, 80),
        interest=random.uniform(0, 2),
    )


def search(machine, dry_day_cost=None):
    """The least expected cost, by the first morning's order: 0 for none. A load is fixed when it is ordered."""
    service_days = np.flatnonzero(machine.service).tolist()
    visit_days = dict(zip(service_days, service_days[machine.lead :], strict=False))
    penalty = dry_day_cost or machine.dry_day_cost

    def choices(day):
        can_order = day in visit_days and np.isnan(machine.placed[visit_days[day]])
        return range(0, CAPACITY + 1, int(machine.bundle)) if can_order else [0]

    def cost(day, balance, due, order, first):
        due = (*due, (visit_days[day], order)) if order else due
        total, load = machine.visit_cost * bool(order), dict(due).get(day, machine.placed[day])
        if load > 0:
            balance = min(balance * machine.adds + int(load), CAPACITY)
        for demand, chance in enumerate(machine.chances[day, :4]):
            left = max(balance - demand, 0)
            later = best(day + 1, left, tuple(each for each in due if each[0] > day), first)
            total += chance * (penalty * (demand > balance) + machine.interest * left + later)
        return total

    @cache
    def best(day, balance, due, first):
        if day == DAYS:
            return 0.0
        if day == service_days[0]:
            return cost(day, balance, due, first, None)
        return min(cost(day, balance, due, order, first) for order in choices(day))

    return {first: best(0, int(machine.balance), (), first) for first in choices(service_days[0])}


@pytest.mark.parametrize(("lead", "adds"), [(0, False), (1, False), (2, False), (0, True)])
def test_todays_order_and_its_saving_are_those_of_an_exhaustive_search(lead, adds):
    ordered = 0
    for seed in range(12):
        machine = small_machine(seed, lead, adds)
        machine.service[0] = OPEN if adds else machine.service[0]  # an added load is exact only if its balance is known
        costs, today = search(machine), decide(machine, solve(machine))
        least = min(costs.values())
        assert costs[int(np.nan_to_num(today.load))] == pytest.approx(least), seed
        assert today.gain == pytest.approx(costs[0] - least, abs=1e-6), seed
        ordered += today.load > 0
    assert 0 < ordered < 12


def test_an_added_load_that_is_ordered_ahead_costs_little_more_than_the_best():
    """Later loads are priced as if they were chosen at the door, and a load must be almost sure to fit."""
    machines = [small_machine(seed, 1, adds=True) for seed in range(12)]
    searched = [(search(each), int(np.nan_to_num(decide(each, solve(each)).load))) for each in machines]
    assert sum(costs[load] for costs, load in searched) < 1.05 * sum(min(costs.values()) for costs, _ in searched)


@pytest.mark.parametrize(("seed", "lead"), list(product(range(3), range(3))))
def test_the_risks_add_up_to_the_slope_of_the_best_cost_in_the_price_of_a_dry_day(seed, lead):
    machine, risks = small_machine(seed, lead, adds=False), np.zeros(DAYS)
    costs = solve(machine)
    follow_risks(machine, costs, decide(machine, costs), risks, np.zeros(DAYS))
    low, high = (min(search(machine, machine.dry_day_cost + more).values()) for more in (0, 1e-6))
    assert risks.sum() == pytest.approx((high - low) / 1e-6, abs=1e-4)
