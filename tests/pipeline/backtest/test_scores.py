"""The scores against plain loops over what `cashcast.forecast` gave on the rows up to each origin."""

import pickle
from collections import defaultdict
from functools import cache
from itertools import pairwise, product
from math import isnan, nan, sqrt
from statistics import NormalDist, fmean

import numpy as np
import pandas as pd
import pytest

from cashcast.pipeline.backtest import NAIVE, replay, score, set_up_backtest
from cashcast.pipeline.scratch import Scratch
from cashcast.results import COLUMNS, QUANTILES
from tests.fleets import ALONE, LEVELS, TREE, forecast, source, variant

SCENE = TREE.but(neighbours=10, periods=110)
HORIZON = 10
BANDS = {"all": range(10), "1-7": range(7), "8-10": range(7, 10)}
KEY = ["variant", "level", "horizon", "method"]


@cache
def history():
    usual, random = SCENE.usual(), np.random.default_rng(0)
    series = {
        "gappy": SCENE.draw(usual / 4, 0)[random.random(110) < 0.8],
        "big and gappy": SCENE.draw(usual * 4, 1).drop(usual.index[[-3, -15, -22]]),
        "sparse": SCENE.draw(usual, 2) * (random.random(110) < 0.2),
        "constant": usual * 0 + 5,
        "opens after an origin": SCENE.draw(usual, 3).iloc[-14:],
        "back from the dead": SCENE.draw(usual, 4).drop(usual.index[20:-8]),
        "recycler": SCENE.draw(usual, 5) - 1000,
        "wild": SCENE.draw(usual, 6).mask(usual.index == usual.index[-5], 1e5),
    }
    return SCENE.history(series)


def backtest(rows, variants, origins, levels=(), scratch=None):
    rows = source(rows, levels)
    plan = pickle.loads(pickle.dumps(set_up_backtest(rows, variants, origins)))
    return score(
        t for each, origin in product(plan.variants, plan.origins) for t in replay(rows, plan, each, origin, scratch)
    )


@cache
def scores():
    settings = {"horizon": HORIZON, "chunk_size": 7}
    return backtest(history(), [variant("ours", settings)], 2, LEVELS)


def known(values):
    return [value for value in values if not isnan(value)]


def changes(pasts, lag):
    """The mean square of the series' summed changes."""
    each = [known([past[t] - past[t - lag] for past in pasts]) for t in range(lag, len(pasts[0]))]
    return fmean([sum(own) ** 2 for own in each if own] or [0])


def last_week(past, step):
    return (known(past[len(past) - 7 + step % 7 :: -7]) or known(past[::-1]))[0]


def naive(pasts):
    """Means, quantiles and cash needs."""
    means = [sum(last_week(past, step) for past in pasts) for step in range(HORIZON)]
    sd, normal = sqrt(changes(pasts, 7) or changes(pasts, 1)), NormalDist()
    floor = -np.inf if min(min(known(past)) for past in pasts) < 0 else 0
    quantiles = [
        [max(mean + sd * sqrt(step // 7 + 1) * normal.inv_cdf(p), floor) for p in QUANTILES.values()]
        for step, mean in enumerate(means)
    ]
    return means, quantiles, {n: sum(means[:n]) + sd * sqrt(n) * normal.inv_cdf(0.95) for n in (3, 7)}


def add_node(sums, keys, prediction, pasts, futures, own_means):
    means, quantiles, needs = prediction
    sizes, outcomes = [fmean(map(abs, known(past))) for past in pasts], {}
    for step in range(HORIZON):
        there = [i for i, future in enumerate(futures) if not isnan(future[step])]
        if there and sum(sizes[i] for i in there) >= 0.8 * sum(sizes):
            absent = sum(own[step] for i, own in enumerate(own_means) if i not in there)
            outcomes[step] = sum(futures[i][step] for i in there), absent
    scale = changes(pasts, 1)
    for (name, level, method), (band, steps) in product(keys, BANDS.items()):
        group, squares = sums[name, level, band, method], []
        for step in set(steps) & set(outcomes):
            actual, absent = outcomes[step]
            error, bounds = means[step] - absent - actual, [bound - absent for bound in quantiles[step]]
            losses = [max(p / 10 * (actual - bounds[p]), (1 - p / 10) * (bounds[p] - actual)) for p in range(1, 10)]
            group["points"].append(
                (abs(actual), error, 2 * fmean(losses), bounds[0] - 1e-9 <= actual <= bounds[-1] + 1e-9)
            )
            squares.append(error**2)
        if squares and scale:
            group["rmsse"].append(sqrt(fmean(squares) / scale))
        for cycle, need in needs.items():
            if cycle - 1 in steps and set(range(cycle)) <= set(outcomes):
                group["cycles"].append(sum(sum(outcomes[step]) for step in range(cycle)) <= need + 1e-9)


def add_origin(sums, length):
    rows = history()
    result = forecast(rows[rows["date"] < SCENE.dates[length]], horizon=HORIZON, levels=LEVELS)
    values = rows.pivot(index="date", columns="series_id", values="value").to_dict("list")
    forecasts, needs = (dict(list(table.groupby("node"))) for table in (result.forecasts, result.cash_needs))
    nodes = result.series[result.series["status"] != "inactive"]
    places = {row.node: f"{row.parent}/" for row in nodes.itertuples() if row.level == "series"}
    for level, node, method in zip(nodes["level"], nodes["node"], nodes["method"], strict=True):
        below = [name for name, place in places.items() if node in (name, "total") or place.startswith(f"{node}/")]
        pasts, futures = (
            [values[name][start:stop] for name in below] for start, stop in pairwise([0, length, length + HORIZON])
        )
        own = forecasts[node]
        ours = list(own["mean"]), own[list(QUANTILES)].to_numpy(), dict(needs[node].set_index("periods")["q95"])
        for name, prediction, own_means in (
            ("ours", ours, [list(forecasts[name]["mean"]) for name in below]),
            (NAIVE, naive(pasts), [[last_week(past, step) for step in range(HORIZON)] for past in pasts]),
        ):
            add_node(sums, [(name, level, method), (name, level, "all")], prediction, pasts, futures, own_means)


def test_every_score_is_what_plain_loops_give_with_no_sight_of_later_rows():
    sums, expected = defaultdict(lambda: defaultdict(list)), []
    for length in (90, 100):
        add_origin(sums, length)
    for key, group in sums.items():
        if points := len(group["points"]):
            volumes, errors, losses, covered = zip(*group["points"], strict=True)
            wape, bias, loss = (sum(each) / sum(volumes) for each in (map(abs, errors), errors, losses))
            rmsse, cycles = (fmean(group[name] or [nan]) for name in ("rmsse", "cycles"))
            expected.append((*key, points, wape, rmsse, bias, loss, fmean(covered), cycles))
    table = pd.DataFrame(expected, columns=list(COLUMNS["scores"]))
    assert {"croston", "simple", "statespace"} < set(table["method"])
    pd.testing.assert_frame_equal(*(each.set_index(KEY).sort_index() for each in (scores(), table)), rtol=1e-6)


def test_rows_run_from_the_total_down_with_the_variants_side_by_side():
    assert list(scores()["level"].unique()) == ["total", *LEVELS, "series"]
    assert list(scores()["horizon"].unique()) == list(BANDS)
    assert scores()[KEY].head(2).to_numpy().tolist() == [[name, "total", "all", "all"] for name in ("ours", NAIVE)]


def test_variants_face_the_same_actuals_and_leave_no_file(tmp_path):
    scene = ALONE.but(periods=120)
    reported = np.random.default_rng(0).random(120) < 0.75
    rows = scene.history({"a": scene.draw(scene.usual(), 0)[reported]})
    table = backtest(rows, [variant("unknown"), variant("zero", {"gaps": "zero"})], 1, scratch=Scratch(tmp_path))
    overall = table.query("level == 'series' and horizon == 'all' and method == 'all'").set_index("variant")
    assert dict(overall["points"]) == dict.fromkeys(["unknown", NAIVE, "zero"], reported[-28:].sum())
    assert overall["rmsse"].idxmin() == "unknown"
    assert overall.loc["zero", "bias"] < -0.1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("freq", "periods", "settings", "bands"),
    [
        ("W-TUE", 30, {}, ["all", "1-4", "5-8", "9-13"]),
        ("ME", 36, {}, ["all", "1-3", "4-6", "7-12"]),
        ("D", 200, {"freq": "W", "horizon": 5}, ["all", "1-4", "5"]),
        ("D", 40, {"horizon": 1}, ["all"]),
    ],
)
def test_naive_is_exact_on_a_series_that_repeats(freq, periods, settings, bands):
    scene = ALONE.but(freq=freq, periods=periods)
    table = backtest(scene.history({"a": scene.usual()}), [variant("v", settings)], 1).query("variant == @NAIVE")
    assert list(table["horizon"].unique()) == bands
    np.testing.assert_allclose(table["wape"], 0, atol=1e-12)


def test_scores_with_nothing_to_divide_by_are_null():
    scene = ALONE.but(periods=60)
    table = backtest(scene.history({"a": scene.usual() * 0}), [variant("v")], 1)
    assert table[["wape", "rmsse", "bias", "quantile_loss"]].isna().all(axis=None)
    assert (table[["cover90", "cash_cover95"]] == 1).all(axis=None)


def test_an_origin_in_a_long_silence_adds_nothing():
    scene = ALONE.but(periods=200)
    values = scene.draw(scene.usual(), 0)
    assert backtest(scene.history({"a": values.drop(values.index[60:-20])}), [variant("v")], 1).empty
