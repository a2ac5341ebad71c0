"""Series that do not start from zero: a base value, a recycler's net flow, a rare reversal."""

import numpy as np
import pytest

from tests.fleets import ALONE, COARSE, COUNTS, FLEET, TREE, Node, Scenarios

SCENES = (ALONE, FLEET, TREE, COUNTS, *COARSE)


def bumps(usual):
    random = np.random.default_rng(3)
    return usual * 0 + (random.random(len(usual)) < 0.25) * random.uniform(20, 60, len(usual))


def on_a_base(usual, draw):
    return 500 + bumps(usual)


def always_negative(usual, draw):
    return -draw(usual)


def net_flow(usual, draw):
    return draw(usual) - usual.mean()


def mostly_deposits(usual, draw):
    return draw(usual) - 1.3 * usual.mean()


def reversed_once(usual, draw):
    return draw(usual).mask(usual.index == usual.index[-3], -2 * usual)


SCENARIOS = Scenarios(on_a_base, always_negative, net_flow, mostly_deposits, reversed_once)


@pytest.mark.parametrize("scene", SCENES, ids=str)
def test_a_base_value_is_found_and_added_back(scene):
    node = SCENARIOS.node(on_a_base, scene)
    assert node.row["intermittent"]
    assert node.row["method"] == "croston"
    assert node.forecasts["base_mean"].mean() == pytest.approx(510, abs=6)
    assert node.mean.mean() == pytest.approx(510, abs=8)
    assert node.forecasts["q05"].to_numpy() == pytest.approx(500)


@pytest.mark.parametrize("scene", SCENES, ids=str)
@pytest.mark.parametrize(
    ("scenario", "sign", "less"), [(always_negative, -1, 0), (net_flow, 1, 1), (mostly_deposits, 1, 1.3)]
)
def test_negative_values_are_kept_with_their_pattern(scenario, sign, less, scene):
    node, level = SCENARIOS.node(scenario, scene), scene.usual().mean()
    truth = sign * scene.usual(node.mean.index) - less * level
    assert (node.mean - truth).abs().mean() < scene.tolerance * level
    assert node.forecasts["q05"].min() < 0
    assert not node.has_shift
    assert len(node.masked) <= 0.01 * len(scene.dates)


@pytest.mark.parametrize("scene", SCENES, ids=str)
def test_a_rare_reversal_is_only_an_outlier(scene):
    node = SCENARIOS.node(reversed_once, scene)
    assert node.masked.loc[scene.dates[-3], "kind"] == "outlier"
    assert node.ratio == pytest.approx(1, abs=scene.tolerance)
    assert (node.forecasts["q05"] >= 0).all()


@pytest.mark.parametrize("settings", [{}, {"reconcile.shares": "historical"}, {"reconcile.method": "mint"}], ids=str)
def test_children_that_cancel_out_do_not_blow_up_their_shares(settings):
    series = {"out": ALONE.draw(ALONE.usual(), 1), "in": -ALONE.draw(ALONE.usual(), 2)}
    result = ALONE.forecast(series, settings=settings)
    assert Node(result, "out", ALONE).ratio == pytest.approx(1, abs=ALONE.tolerance)
    assert Node(result, "in", ALONE).ratio == pytest.approx(-1, abs=ALONE.tolerance)


def test_a_recycler_that_turns_from_paying_to_taking_is_followed():
    values = ALONE.draw(ALONE.usual(), 0) - 1500 * (ALONE.dates > ALONE.dates[-60])
    assert Node(ALONE.forecast({"a": values}), "a").mean.mean() == pytest.approx(-500, abs=100)
