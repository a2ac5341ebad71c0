"""Each predictor's effect is learnt from the fleet and then the machine, and told in words."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import cashcast
from tests.fleets import WEEKDAYS

PAST, MACHINES = 400, 8
DATES = pd.date_range("2024-01-01", periods=PAST + 28)
RANDOM = np.random.default_rng(0)
PREDICTORS = {
    "heat": np.broadcast_to(RANDOM.uniform(0, 30, len(DATES)), (MACHINES, len(DATES))),
    "promo": RANDOM.random((MACHINES, len(DATES))) < 0.2,
    "match": np.broadcast_to(RANDOM.random(len(DATES)) < 0.15, (MACHINES, len(DATES))),
    "noise": RANDOM.normal(size=(MACHINES, len(DATES))),
    "open": RANDOM.random((MACHINES, len(DATES))) > 0.04,
}
PREDICTORS["open"][1, :PAST], PREDICTORS["open"][1, PAST + 3] = True, False  # a1 shuts for the first time
PREDICTORS["open"][2, PAST - 20 : PAST + 2] = False  # a2 is being refitted
TRUTH = 1000 * WEEKDAYS[DATES.day_of_week] * np.exp(-(((PREDICTORS["heat"] - 15) / 20) ** 2))
TRUTH *= PREDICTORS["open"] * np.where(PREDICTORS["promo"], 1.5, 1)
TRUTH[0] *= np.where(PREDICTORS["match"][0], 2, 1)  # only a0 is near the stadium
SEEN = TRUTH * RANDOM.gamma(100, 0.01, TRUTH.shape)


@cache
def result(missing=None, scale=1, **options):
    table = pd.DataFrame({name: 1.0 * values.ravel() for name, values in PREDICTORS.items()})
    table["series_id"], table["date"] = (
        np.repeat([f"a{i}" for i in range(MACHINES)], len(DATES)),
        np.tile(DATES, MACHINES),
    )
    ahead = table["date"] >= DATES[PAST]
    table["value"], table["heat"] = np.where(ahead, np.nan, scale * SEEN.ravel()), scale * table["heat"]
    if missing:
        table.loc[ahead, missing] = np.nan
    settings = {name.replace("__", "."): value for name, value in options.items()}
    return cashcast.forecast(table, predictors=list(PREDICTORS), as_of=DATES[PAST - 1].date(), settings=settings)


def by_machine(table, column):
    return table.query("level == 'series'").pivot(index="node", columns="date", values=column).to_numpy()


def words(node):
    return result().patterns.query("kind == 'predictor' and node == @node").set_index("description")["factor"]


def test_curves_flags_and_closures_are_followed_at_every_machine():
    np.testing.assert_allclose(by_machine(result().forecasts, "mean"), TRUTH[:, PAST:], rtol=0.1, atol=30)


def test_each_predictor_is_told_in_words():
    near, far = words("a0"), words("a3")
    assert near.filter(like="match, ").item() == pytest.approx(2, rel=0.1)
    assert far.filter(like="promo, 1.5 times as much at 1 as at 0").item() == pytest.approx(1.5, rel=0.05)
    assert {"match has no effect", "noise has no effect", "closed when open is 0"} < set(far.index)
    assert far.filter(regex=r"heat, 0\.\d+ times as much at \S+ and 0\.\d+ times at \S+ as at 1\d").size == 1


def test_the_drivers_hold_the_joint_factor():
    is_open = PREDICTORS["open"][3, PAST:]
    shares = (
        by_machine(result().drivers, "predictors")[3] * WEEKDAYS[DATES.day_of_week[PAST:]] / TRUTH[3, PAST:].clip(1)
    )
    np.testing.assert_allclose(shares[is_open], np.median(shares), rtol=0.1)


@pytest.mark.filterwarnings("ignore::cashcast.InputWarning")
def test_a_missing_future_value_is_the_usual_one_with_a_wider_band():
    known, missing = result().forecasts, result("promo").forecasts
    usual = TRUTH[:, PAST:] / np.where(PREDICTORS["promo"][:, PAST:], 1.5, 1) * (0.8 + 0.2 * 1.5)
    assert by_machine(missing, "mean").sum() == pytest.approx(usual.sum(), rel=0.03)
    assert (missing["q95"] - missing["q05"]).sum() > 1.3 * (known["q95"] - known["q05"]).sum()
    assert result("promo").notices["message"].str.contains("promo").any()


def test_units_and_chunks_have_no_effect():
    other = result(scale=1000, chunk_size=3).forecasts
    np.testing.assert_allclose(by_machine(other, "mean"), 1000 * by_machine(result().forecasts, "mean"), rtol=1e-6)


@pytest.mark.parametrize("setting", ["calendar__pooled", "calendar__enabled"])
def test_predictors_need_neither_a_fleet_nor_a_calendar(setting):
    assert result(**{setting: False}).patterns.query("node == 'a0'")["description"].str.contains("match, ").any()
