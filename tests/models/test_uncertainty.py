import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from cashcast.models.uncertainty import (
    Moments,
    Recent,
    calibrate,
    cycle_moments,
    default_calibration,
    predictive_moments,
    quantiles,
    recent,
)

PROBABILITIES = np.array([0.1, 0.5, 0.8, 0.9, 0.95, 0.99])
DEFAULT = default_calibration(0.05)


@pytest.mark.parametrize(("shape", "zero"), [(100, 0), (4, 0), (4, 0.3), (4, 0.6)])
def test_the_quantiles_are_those_of_a_gamma_variable_with_zeros(shape, zero):
    size = stats.gamma(shape, scale=50)
    mean = (1 - zero) * size.mean()
    variance = np.array([(1 - zero) * size.moment(2) - mean**2])
    found = quantiles(Moments(np.array([mean]), variance, np.array([zero])), variance, DEFAULT.scores, PROBABILITIES)
    assert_allclose(found[0], size.ppf(np.maximum(PROBABILITIES - zero, 0) / (1 - zero)), rtol=0.02)


def test_quantiles_never_cross_or_fall_below_zero():
    rng = np.random.default_rng(0)
    mean, variance = 10 ** rng.uniform(-6, 9, (2, 2000)) * (rng.random((2, 2000)) > 0.1)
    found = quantiles(
        Moments(mean, variance, rng.uniform(-1, 1.2, 2000).clip(0, 1)), variance, DEFAULT.scores, PROBABILITIES
    )
    assert (np.diff(found, prepend=0) >= 0).all()
    assert not found[mean == 0].any()


def test_a_calibration_recovers_the_planted_variance():
    rng = np.random.default_rng(1)
    mean = 10 ** rng.uniform(1.5, 3.5, 10_000)
    past = Moments(mean, 2 * mean, np.zeros(len(mean)))
    variance = 1.5 * past.noise + 0.01 * mean**2
    fitted = calibrate(past, rng.gamma(mean**2 / variance, variance / mean), len(mean), DEFAULT)
    assert_allclose(fitted.variance(past), variance, rtol=0.2)


def test_calibrated_quantiles_cover_outcomes_that_are_far_from_gamma():
    seen, unseen = 100 + 20 * (1 - np.random.default_rng(2).exponential(size=(2, 10_000))).clip(-4.5)
    past = Moments(np.full(len(seen), 100.0), np.full(len(seen), 50.0), np.zeros(len(seen)))
    fitted = calibrate(past, seen, len(seen), DEFAULT)
    limits = quantiles(past, fitted.variance(past), fitted.scores, PROBABILITIES)
    assert_allclose((unseen[:, None] <= limits).mean(axis=0), PROBABILITIES, atol=0.015)


def test_the_more_errors_are_seen_the_further_the_calibration_moves():
    past = Moments(np.full(200, 100.0), np.full(200, 25.0), np.zeros(200))
    actual = np.random.default_rng(3).normal(100, 20, 200)
    none, few, many = (calibrate(past, actual, count, DEFAULT).variance(past)[0] for count in (0, 10, 1000))
    assert DEFAULT.variance(past)[0] == none < few < many == pytest.approx(400, rel=0.2)
    assert calibrate(past, np.zeros(200), 200, DEFAULT) is DEFAULT


def test_sparse_demand_scales_and_adds_up_as_poissons_does():
    lately = Recent(*np.reshape([0.5, 0.5, np.exp(-0.5)], (3, 1, 1)))
    means = np.array([[[0.0, 0.25, 2.0, 1.0]]])
    periods = predictive_moments(means, lately, np.array([True]))
    assert_allclose([periods.noise, periods.zero], [means, np.exp(-means)])
    total = cycle_moments(periods, 3)
    assert_allclose(np.ravel([total.mean, total.noise, total.zero]), [2.25, 2.25, np.exp(-2.25)])


def test_recent_means_are_pandas_weighted_means_before_each_origin():
    rng = np.random.default_rng(4)
    values = np.where(rng.random((3, 80)) < 0.2, np.nan, rng.poisson(1, (3, 80)))
    values[0, :20] = np.nan
    errors, origins = values - 1, np.array([10, 45, 80])
    found = recent(values, errors, origins, 14)
    zeros = np.where(np.isnan(values), np.nan, values == 0)
    for means, series in ((found.level, values), (found.variance, errors**2), (found.zeros, zeros)):
        assert_allclose(means, pd.DataFrame(series.T).ewm(halflife=14, ignore_na=True).mean().iloc[origins - 1].T)
