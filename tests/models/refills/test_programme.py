"""The dynamic programme against a search of every order, load and flow."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from cashcast.models.refills import CLOSED, OPEN
from cashcast.models.refills.balances import certain
from cashcast.models.refills.grid import Machine, Outflows
from cashcast.models.refills.offers import make_offer
from cashcast.models.refills.programme import solve
from cashcast.models.refills.risks import DRY, FULL, follow_risks

DAYS, CAPACITY = 7, 6
RISES = {"plain": 0, "recycler": 2, "terminal": 3}  # each day has four outflows, from minus this upwards


def small_machine(seed, lead, adds=False, kind="plain", notice=False, closes=DAYS):
    """With `notice`, every day is a working day, and the lead time counts those."""
    random, rise = np.random.default_rng([seed, lead, adds]), RISES[kind]
    chances = random.dirichlet(np.ones(4), DAYS)
    chances[closes:] = np.arange(4) == rise
    left = np.arange(CAPACITY + 1) - (np.arange(4) - rise)[:, None]
    service = np.full(DAYS, OPEN)
    service[random.choice(DAYS, 4 if notice else 2, replace=False)] = CLOSED
    counted, queues = np.arange(DAYS) if notice else np.flatnonzero(service), np.full(DAYS, -1)
    for morning, visit in zip(counted, counted[lead:], strict=False):
        queues[morning] = service[morning + 1 : visit + 1].sum() if service[visit] else -1
    placed = np.full(DAYS, np.nan)
    if seed % 3 == 0:
        placed[random.integers(DAYS)] = random.integers(3, CAPACITY + 1)
    placed[closes:] = 0
    balance, bundle = float(random.integers(CAPACITY + 1)), 1.0 if adds else float(random.integers(1, 3))
    dry, full, means = chances @ (left < 0), chances @ (left > CAPACITY), chances @ (np.arange(4) - rise)
    return Machine(
        step=1.0,
        worth=1.0,
        outflows=Outflows(chances, np.full(DAYS, rise), np.full(DAYS, 4), dry, full, means),
        end=np.zeros(CAPACITY + 1),
        fees=np.full(DAYS, random.uniform(5, 15) * (1 + rise**2)),
        stop_costs=np.zeros(DAYS),
        stop_shares=np.zeros(DAYS),
        service=service,
        queues=queues,
        placed=placed,
        closes=closes,
        balance=balance,
        capacity=float(CAPACITY),
        ceiling=float(CAPACITY),
        adds=adds,
        bundle=bundle,
        least_load=0.0 if rise and not adds else bundle,
        dry_day_cost=random.uniform(10, 80),
        full_day_cost=random.uniform(10, 80),
        interest=random.uniform(0, 2),
    )


def search(machine):
    """The least expected cost, by the first morning's order: None or a load. A load is fixed when it is ordered."""
    service_days = np.flatnonzero(machine.service)
    visit_days = {
        day: int(service_days[service_days > day][queue - 1]) if queue else day
        for day, queue in enumerate(machine.queues)
        if queue >= 0
    }
    first_morning = min(visit_days)

    def choices(day):
        can_order = day in visit_days and np.isnan(machine.placed[visit_days[day]])
        return [None, *(range(int(machine.least_load), CAPACITY + 1, int(machine.bundle)) if can_order else ())]

    def cost(day, balance, due, order, first):
        due = due if order is None else (*due, (visit_days[day], order))
        total, load = machine.fees[0] * (order is not None), dict(due).get(day, machine.placed[day])
        if load >= 0:
            balance = min(balance * machine.adds + int(load), CAPACITY) * (day < machine.closes)
        for outflow, chance in enumerate(machine.outflows.chances[day], -machine.outflows.rise[day]):
            left = min(max(balance - outflow, 0), CAPACITY)
            penalty = machine.dry_day_cost * (outflow > balance) + machine.full_day_cost * (
                balance - outflow > CAPACITY
            )
            later = best(day + 1, left, tuple(each for each in due if each[0] > day), first)
            total += chance * (penalty + machine.interest * left + later)
        return total

    @cache
    def best(day, balance, due, first):
        if day == DAYS:
            return 0.0
        if day == first_morning:
            return cost(day, balance, due, first, None)
        return min(cost(day, balance, due, order, first) for order in choices(day))

    return {first: best(0, int(machine.balance), (), first) for first in choices(first_morning)}


def todays_order(machine):
    """Its load, or None, and what it saves."""
    offer = make_offer(machine, solve(machine))
    best = offer.gains.argmax()
    return (int(offer.loads[best]), offer.gains[best]) if offer.gains[best] > 1e-9 else (None, 0.0)


@pytest.mark.parametrize(
    "terms",
    [
        *({"lead": lead} for lead in range(3)),
        {"lead": 0, "adds": True},
        *({"lead": lead, "kind": kind} for lead in range(3) for kind in ("recycler", "terminal")),
        {"lead": 1, "notice": True},
        {"lead": 2, "notice": True, "kind": "recycler"},
        {"lead": 1, "closes": 5},
    ],
    ids=str,
)
def test_todays_order_and_its_saving_are_those_of_an_exhaustive_search(terms):
    ordered = 0
    for seed in range(12):
        machine = small_machine(seed, **terms)
        if machine.adds:  # an added load is exact only if its balance is known
            machine.service[0], machine.queues[0] = OPEN, 0
        costs, (load, gain) = search(machine), todays_order(machine)
        least = min(costs.values())
        assert costs[load] == pytest.approx(least), seed
        assert gain == pytest.approx(costs[None] - least, abs=1e-6), seed
        ordered += load is not None
    assert 0 < ordered < 12


def test_an_added_load_that_is_ordered_ahead_costs_little_more_than_the_best():
    """Later loads are priced as if they were chosen at the door, and a load must be almost sure to fit."""
    searched = [(search(each), todays_order(each)[0]) for each in (small_machine(seed, 1, True) for seed in range(12))]
    assert sum(costs[load] for costs, load in searched) < 1.05 * sum(min(costs.values()) for costs, _ in searched)


@pytest.mark.parametrize(("seed", "lead", "kind"), list(product(range(3), range(3), ("plain", "recycler"))))
def test_the_risks_add_up_to_the_slope_of_the_best_cost_in_the_price_of_a_bad_day(seed, lead, kind):
    machine = small_machine(seed, lead, kind=kind)
    costs, (load, _) = solve(machine), todays_order(machine)
    offer, opening = make_offer(machine, costs), certain(machine, machine.balance)
    first_choice, load = (offer.order_day + 1, np.nan) if load is None else (offer.visit_day, float(load))
    risks, least = follow_risks(machine, costs, opening, first_choice, load, DAYS), min(search(machine).values())
    for row, price in ((DRY, "dry_day_cost"), (FULL, "full_day_cost")):
        dearer = min(search(machine._replace(**{price: getattr(machine, price) + 1e-6})).values())
        assert risks[row].sum() == pytest.approx((dearer - least) / 1e-6, abs=1e-4)
