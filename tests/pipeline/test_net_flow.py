"""Machines that take deposits, and the predictors' way to the chunks."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cashcast
from cashcast.results import QUANTILES
from tests.fleets import Node, Scene, assert_sound, forecast, long

SCENE = Scene(0.1, periods=200)
USUAL = SCENE.usual()


def with_deposits(payouts, deposits, **options):
    rows = long(payouts).merge(long(deposits).rename(columns={"value": "in"}), how="left")
    result = cashcast.forecast(rows.assign(kind=rows["series_id"].str[:4]), levels=["kind"], deposits="in", **options)
    assert_sound(result, set(deposits))
    return result


@cache
def mixed():
    """A plain machine, a terminal that is busier than it, and a branch that is shut on Sundays."""
    weekdays = USUAL.index.day_of_week < 6
    payouts = {"plain": SCENE.draw(USUAL, 0), "terminal": 0 * USUAL, "branch": SCENE.draw(3 * USUAL, 1) * weekdays}
    return with_deposits(payouts, {"terminal": SCENE.draw(2 * USUAL, 2), "branch": (3000 + 0 * USUAL) * weekdays})


def test_the_net_outflow_is_forecast_and_a_notice_says_so():
    branch = Node(mixed(), "branch")
    truth = (3 * SCENE.usual(branch.mean.index) - 3000) * (branch.mean.index.day_of_week < 6)
    assert (branch.mean - truth).abs().mean() < 120
    assert branch.mean.min() < 0 < branch.mean.max()
    assert mixed().notices["message"].str.contains("net outflow").sum() == 1
    assert not {"unusual", "implausible"} & set(mixed().notices["kind"])


def test_machines_that_pay_out_take_in_and_close_leave_each_others_forecasts_alone():
    assert Node(mixed(), "plain", SCENE).ratio == pytest.approx(1, abs=0.05)
    assert Node(mixed(), "terminal", SCENE).ratio == pytest.approx(-2, abs=0.1)
    assert Node(mixed(), "plain", SCENE).shape_error < 0.05
    assert (Node(mixed(), "plain").forecasts["q05"] > 0).all()
    assert (Node(mixed(), "terminal").forecasts["q95"] < 0).all()
    total = Node(mixed(), "total", level="total").forecasts
    assert (total["q05"] < total["mean"]).all()
    assert (total["mean"] < total["q95"]).all()


def test_a_fleet_that_only_takes_deposits_is_the_mirror_of_one_that_only_pays():
    amounts = {f"atm{i}": SCENE.draw(USUAL * np.where(USUAL.index.day == 15, 4, 1), i) for i in range(3)}
    paying = with_deposits(amounts, {name: 0 * own for name, own in amounts.items()})
    taking = with_deposits({name: 0 * own for name, own in amounts.items()}, amounts)
    assert_allclose(taking.forecasts["mean"], -paying.forecasts["mean"])
    assert_allclose(taking.forecasts[list(QUANTILES)], -paying.forecasts[list(QUANTILES)[::-1]], 1e-6)
    assert_allclose(taking.cash_needs["q50"], -paying.cash_needs["q50"], 1e-6)


@pytest.mark.parametrize(("known", "kinds"), [(28, []), (10, ["calendar"]), (0, ["changed"])])
def test_a_predictor_without_its_future_is_a_notice(known, kinds):
    days = pd.date_range(USUAL.index[0], periods=len(USUAL) + known, name="date")
    rows = pd.DataFrame({"series_id": "a", "value": SCENE.draw(USUAL, 0), "rain": pd.Series(days.day % 3, days)})
    notices = forecast(rows.rename_axis("date").reset_index(), predictors=["rain"]).notices
    told = notices[notices["message"].str.startswith("'rain' has no value")]
    assert list(told["kind"]) == kinds
    assert told["message"].str.contains(f"{28 - known} of the 28 days").all()
