import numpy as np
import pytest
from numpy.testing import assert_allclose

from cashcast.models.structural import STRUCTURAL, TREND, Structural, local_level


def forecast(model, values, horizon):
    return model.forecast(np.array([values], dtype=float), np.array([[0, 0, len(values)]]), horizon)[0]


def generated(member, errors):
    """The values that the model's three equations make of these errors."""
    alpha, beta, phi, gamma, rho = member
    level, trend, cycle, values = 1000.0, 0.0, 0.0, []
    for error in errors:
        values.append(level + phi * trend + cycle + error)
        level, trend = level + phi * trend + alpha * error, phi * trend + beta * error
        cycle = rho * (cycle + gamma * error)
    return np.array(values)


@pytest.mark.parametrize("member", [(0.3, 0, 0, 0, 0), (0.3, 0.03, 0.95, 0, 0), (0.2, 0.02, 0.9, 0.3, 0.7)])
def test_once_settled_a_member_recovers_the_errors_of_its_own_process_across_gaps(member):
    unknown = np.isin(np.arange(510), [470, 471, *range(499, 510)])
    errors = np.where(unknown, 0, np.random.default_rng(0).uniform(-10, 10, 510))
    truth, model = generated(member, errors), Structural((member,))
    values = np.where(unknown, np.nan, truth)
    found = model.one_step_errors(values[None], np.array([0]))[0]
    assert_allclose(found[400:], np.where(unknown, np.nan, errors)[400:], atol=1e-6)
    assert_allclose(forecast(model, values[:500], 10), truth[500:])


@pytest.mark.parametrize("length", [1, 2, 5, 300])
def test_a_local_level_is_the_mean_weighted_by_its_half_life_from_the_first_value_on(length):
    values = np.random.default_rng(1).gamma(5, 20, length)
    expected = np.average(values, weights=0.5 ** (np.arange(length)[::-1] / 8))
    assert_allclose(forecast(local_level(8), values, 3), expected)


def test_a_planted_trend_is_continued():
    line = 500 + 2.0 * np.arange(328)
    values = line[:300] + np.random.default_rng(2).normal(0, 10, 300)
    assert_allclose(forecast(TREND, values, 28), line[300:], rtol=0.01)


def test_a_line_through_a_few_values_is_not_believed():
    ahead = forecast(TREND, [100, 110, 120], 28)
    assert 0 <= ahead[-1] - ahead[0] < 10


@pytest.mark.parametrize("gamma", [0, 0.3, 0.6])
def test_a_surprise_lasts_as_long_as_earlier_ones_did(gamma):
    errors = np.r_[np.random.default_rng(3).normal(0, 10, 799), 40, np.zeros(20)]
    values = generated((0, 0, 0, gamma, 0.7), errors)
    assert_allclose(forecast(STRUCTURAL, values[:800], 20), values[800:], atol=4)


def test_one_step_errors_begin_after_the_start_and_use_only_the_past():
    values = np.random.default_rng(4).gamma(5, 20, (2, 100))
    starts = np.array([0, 30])
    errors = STRUCTURAL.one_step_errors(values, starts)
    assert (np.isnan(errors) == (np.arange(100) <= starts[:, None])).all()
    values[:, 60:] *= 3
    values[1, :30] = 0
    assert_allclose(STRUCTURAL.one_step_errors(values, starts)[:, :60], errors[:, :60])
