"""What the pipeline may assume of every forecasting method."""

from importlib import import_module
from pkgutil import walk_packages
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cashcast import models
from cashcast.models.candidate import Family
from cashcast.models.registry import CANDIDATES, FAMILIES
from cashcast.settings.forecasting import SelectSettings

PERIODS = 300
HORIZON = 20

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(params=CANDIDATES, ids=lambda each: each.name)
def forecast(request):
    return request.param.forecast


@pytest.fixture
def values():
    """Smooth, whole-numbered, sparse, signed and trending series, each also with gaps."""
    rng = np.random.default_rng(0)
    whole = np.array(
        [
            100 + rng.normal(size=PERIODS).cumsum() + rng.normal(0, 5, PERIODS),
            rng.poisson(4, PERIODS),
            rng.poisson(0.2, PERIODS),
            rng.normal(-3, 10, PERIODS),
            np.arange(PERIODS) + rng.integers(0, 9, PERIODS),
        ]
    )
    return np.concatenate([whole, np.where(rng.random(whole.shape) < 0.1, np.nan, whole)])


@pytest.fixture
def windows(values):
    spans = [(0, PERIODS), (0, 200), (50, 251), (100, 140), (30, 40), (7, 10)]
    return np.array([(row, *span) for row in range(len(values)) for span in spans])


def whole_rows(values):
    return np.array([(row, 0, values.shape[1]) for row in range(len(values))])


def test_names_are_distinct_and_every_family_has_a_member():
    assert len({each.name for each in CANDIDATES}) == len(CANDIDATES)
    assert {each.method for each in FAMILIES} >= set(get_args(SelectSettings.model_fields["method"].annotation)) - {
        "auto"
    }


def test_no_family_is_left_out_of_the_registry():
    modules = [import_module(each.name) for each in walk_packages(models.__path__, "cashcast.models.")]
    assert {value for module in modules for value in vars(module).values() if isinstance(value, Family)} == set(
        FAMILIES
    )


@pytest.mark.parametrize("horizon", [1, HORIZON, 1000])
def test_there_is_one_row_for_each_window(forecast, values, windows, horizon):
    result = forecast(values, windows, horizon)
    assert (result.shape, result.dtype) == ((len(windows), horizon), np.float64)
    assert (np.isfinite(result).all(axis=1) | np.isnan(result).all(axis=1)).all()
    assert np.isfinite(result[windows[:, 2] - windows[:, 1] >= 200]).all()
    assert forecast(values, windows[:0], horizon).shape == (0, horizon)


def test_a_fit_sees_only_its_own_window(forecast, values, windows):
    alone = [values[row, start:stop][None].copy() for row, start, stop in windows]
    expected = np.concatenate([forecast(each, whole_rows(each), HORIZON) for each in alone])
    assert_allclose(forecast(values, windows, HORIZON), expected, rtol=1e-9, atol=1e-9)


def test_the_input_is_left_alone(forecast, values, windows):
    values_before, windows_before = values.copy(), windows.copy()
    forecast(values, windows, HORIZON)
    assert_array_equal(values, values_before)
    assert_array_equal(windows, windows_before)


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_forecasts_scale_with_the_values(forecast, values, windows, scale):
    expected = forecast(values, windows, HORIZON)
    assert_allclose(forecast(values * scale, windows, HORIZON) / scale, expected, rtol=1e-6, atol=1e-9)


def test_a_steady_series_is_forecast_near_its_level(forecast):
    values = np.random.default_rng(1).normal(100, 5, (20, PERIODS))
    assert_allclose(forecast(values, whole_rows(values), HORIZON).mean(axis=1), 100, rtol=0.05)


@pytest.mark.parametrize("constant", [0.0, 0.1, -7.0])
def test_a_constant_is_continued_or_declined(forecast, constant):
    values = np.full((1, PERIODS), constant)
    result = forecast(values, whole_rows(values), HORIZON)
    assert np.isnan(result).all() or np.allclose(result, constant)


def test_nothing_known_gives_nan(forecast):
    values = np.array([np.full(50, np.nan), np.ones(50)])
    assert np.isnan(forecast(values, np.array([(0, 0, 50), (1, 0, 0), (1, 50, 50)]), HORIZON)).all()


def test_awkward_windows_give_nan_or_a_sane_number(forecast):
    rng, periods = np.random.default_rng(2), np.arange(80)
    values = np.array(
        [
            periods == 40,
            periods % 2,
            periods / 80,
            periods >= 40,
            np.where(periods < 30, rng.random(80), np.nan),
            np.where(periods % 3, np.nan, rng.random(80)),
            0.5**periods,
        ],
        dtype=float,
    )
    windows = np.array([(row, 0, stop) for row in range(len(values)) for stop in range(81)])
    result = forecast(values, windows, HORIZON)
    assert (np.isnan(result) | (np.abs(result) < 10)).all()
