"""Each kind of series gets the family that suits it, and any family can be asked for."""

import numpy as np
import pandas as pd
import pytest

from tests.fleets import ALONE, COARSE, COUNTS, FLEET, TREE, Node, Scenarios

SCENES = (ALONE, FLEET, TREE, COARSE[0])


def orbit(step, start, count):
    values = list(start)
    while len(values) < count + 100:
        values.append(step(*values[-2:]))
    return np.array(values[100:])


def logistic_map(usual, draw):
    return pd.Series(200 + 1000 * orbit(lambda _, x: 3.9 * x * (1 - x), (0.2, 0.31), len(usual)), usual.index)


def henon_map(usual, draw):
    return pd.Series(1000 + 500 * orbit(lambda y, x: 1 - 1.4 * x * x + 0.3 * y, (0.1, 0.1), len(usual)), usual.index)


def autoregressive(usual, draw):
    noise = np.random.default_rng(5)
    values = orbit(lambda y, x: 1.3 * x - 0.5 * y + noise.normal(), (0, 0), len(usual) - 2)
    return pd.Series(1000 + 50 * np.append(values, [4.5, 6]), usual.index)


def sparse_amounts(usual, draw):
    random = np.random.default_rng(6)
    return usual * 0 + (random.random(len(usual)) < 0.2) * random.gamma(4, 25, len(usual))


def sparse_counts(usual, draw):
    return usual * 0 + np.random.default_rng(7).poisson(0.3, len(usual))


FAMILIES = {
    logistic_map: "pattern",
    henon_map: "pattern",
    autoregressive: "statespace",
    sparse_amounts: "croston",
    sparse_counts: "croston",
}
SCENARIOS = Scenarios(*FAMILIES)


@pytest.mark.parametrize("scene", SCENES, ids=str)
@pytest.mark.parametrize("scenario", FAMILIES)
def test_a_series_gets_the_family_that_suits_it(scenario, scene):
    row = SCENARIOS.node(scenario, scene).row
    assert (row["status"], row["method"]) == ("ok", FAMILIES[scenario])
    assert row["intermittent"] == (FAMILIES[scenario] == "croston")
    assert pd.isna(row["shift_date"])


@pytest.mark.parametrize("scene", SCENES[1:], ids=str)
def test_ordinary_neighbours_get_state_space(scene):
    series = SCENARIOS.node(logistic_map, scene).result.series
    assert set(series.loc[series["node"].str.fullmatch(r"n\d\d"), "method"]) == {"statespace"}


@pytest.mark.parametrize("scene", SCENES[:3], ids=str)
@pytest.mark.parametrize("scenario", [logistic_map, henon_map])
def test_a_chaotic_series_next_step_is_foreseen(scenario, scene):
    values = scenario(scene.but(periods=len(scene.dates) + 1).usual(), None)
    assert SCENARIOS.node(scenario, scene).forecasts["base_mean"].iloc[0] == pytest.approx(
        values.iloc[-1], abs=values.std() / 2
    )


@pytest.mark.parametrize("scene", SCENES[:3], ids=str)
def test_an_autoregression_decays_to_its_mean_as_its_band_widens(scene):
    forecasts = SCENARIOS.node(autoregressive, scene).forecasts
    assert forecasts["base_mean"].iloc[0] == pytest.approx(1000 + 50 * (1.3 * 6 - 0.5 * 4.5), abs=70)
    assert forecasts["base_mean"].iloc[-14:].mean() == pytest.approx(1000, abs=60)
    widths = forecasts["q95"] - forecasts["q05"]
    assert widths.iloc[-14:].mean() > 1.5 * widths.iloc[0]


@pytest.mark.parametrize("scene", SCENES, ids=str)
@pytest.mark.parametrize(("scenario", "rate"), [(sparse_amounts, 20), (sparse_counts, 0.3)])
def test_a_sparse_series_gets_its_rate_with_zero_as_its_median(scenario, rate, scene):
    node = SCENARIOS.node(scenario, scene)
    assert node.mean.mean() == pytest.approx(rate, rel=0.4)
    assert node.mean.std() < 0.3 * rate
    assert (node.forecasts["q50"] == 0).all()
    assert (node.forecasts["q95"] > 0).all()


@pytest.mark.parametrize("method", ["croston", "statespace", "pattern"])
@pytest.mark.parametrize("scene", [COUNTS.but(neighbours=5, periods=200), COARSE[1].but(neighbours=5)], ids=str)
def test_a_chosen_family_serves_every_node(method, scene):
    series = {"sparse": sparse_counts(scene.usual(), None), "new": scene.usual().iloc[-3:]}
    result = scene.forecast(series, settings={"select.method": method})
    assert set(result.series.loc[result.series["node"] != "new", "method"]) == {method}
    assert Node(result, "new").row["status"] == "fallback"
    assert Node(result, "n00", scene).ratio == pytest.approx(0.7, rel=1.5 * scene.tolerance)
