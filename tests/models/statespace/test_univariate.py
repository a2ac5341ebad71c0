"""The compiled candidate, against the full procedure."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cashcast.models.statespace import FAMILY, Arma, Options, fit, from_arma
from cashcast.models.statespace.innovations import innovations
from cashcast.models.statespace.moments import autocorrelations
from tests.models.statespace.examples import arma_series

PROCESSES = [
    ([], []),
    ([0.8], []),
    ([0.95], [-0.6]),
    ([1.2, -0.5], [0.5]),
    ([], [-0.9]),
    ([0.2, 0, 0, 0, 0, 0, 0.5], []),
]


def forecast(y, horizon=8):
    return FAMILY.candidates[0].forecast(y[None], np.array([[0, 0, len(y)]]), horizon)[0]


def squared_errors(model, fitted):
    return (innovations(model, fitted.series.values[:, :, None]) ** 2).sum()


@pytest.mark.filterwarnings("ignore::cashcast.InputWarning")
def test_it_is_the_procedures_preliminary_model_or_else_its_autoregression():
    served = []
    for seed in range(60):
        y = 100 + arma_series(*PROCESSES[seed % len(PROCESSES)], 200, seed)
        fitted = fit(pd.DataFrame({"y": y}), "y", Options(estimator="preliminary"))
        chosen, plain = fitted.preliminary, from_arma(Arma(fitted.autoregressions[fitted.order].forward), ["y"])
        stable = max(chosen.radius, chosen.inverse_radius) < 1
        served.append(stable and squared_errors(chosen, fitted) < 1.05 * squared_errors(plain, fitted))
        expected = replace(fitted, model=chosen if served[-1] else plain).forecast(8)["y_forecast"].tail(8)
        assert_allclose(forecast(y), expected, atol=1e-6)
    assert 30 < sum(served) < 60


def test_a_window_sees_only_its_stretch_and_scales_with_it():
    y = 10 + arma_series([0.9], [-0.4], 400)
    y[[150, 151, 299]] = np.nan
    blanked = np.where((np.arange(400) >= 100) & (np.arange(400) < 300), y, np.nan)
    windows = np.array([[0, 100, 300], [1, 0, 300], [2, 100, 300], [3, 100, 300]])
    found = FAMILY.candidates[0].forecast(np.array([y, blanked, y * 1e12, y * 1e-6]), windows, 8)
    assert_allclose(found / [[1], [1], [1e12], [1e-6]], [forecast(y[100:300])] * 4, equal_nan=False)


def test_unknown_values_at_the_end_are_forecast_through():
    y = arma_series([0.9], [], 300)
    assert_allclose(forecast(np.append(y, [np.nan] * 3), 5), forecast(y)[3:])


@pytest.mark.parametrize("ar", [0.0, 0.6, 0.99])
def test_gaps_hardly_move_the_autocorrelations(ar):
    y = arma_series([ar], [], 2000)
    holed = np.where(np.random.default_rng(1).random(2000) < 0.2, np.nan, y)
    assert_allclose(autocorrelations(holed)[3][:3], autocorrelations(y)[3][:3], atol=0.1 * (1 - ar))


@pytest.mark.parametrize("y", [np.empty(0), np.arange(19.0), np.full(100, 0.1), np.zeros(100), np.full(100, np.nan)])
def test_a_short_or_constant_stretch_is_not_fitted(y):
    assert_array_equal(forecast(y), np.full(8, np.nan))


def test_no_pattern_of_values_and_gaps_blows_up():
    random, t = np.random.default_rng(0), np.arange(300)
    shapes = [np.sin(t), t**2.0, (-1.0) ** t, 1.0 * (t % 7 == 0), 1.0 * (t == 299), random.normal(size=300).cumsum()]
    gaps = [t < 0, t % 2 == 0, t % 7 == 6, t % 3 > 0, (t > 40) & (t < 280), random.random(300) < 0.5]
    values = np.array([np.where(gap, np.nan, shape) for shape in shapes for gap in gaps])
    found = FAMILY.candidates[0].forecast(values, np.array([[row, 0, 300] for row in range(len(values))]), 100)
    assert np.isfinite(found).mean() > 0.7
    assert not (np.abs(found) > 3 * np.nanmax(np.abs(values), axis=1, keepdims=True)).any()
