import numpy as np
import pytest
from numpy.testing import assert_allclose

from cashcast import InputError
from cashcast.models.diagnostics import autocorrelations, white_noise


def test_the_textbook_formulas():
    errors = np.random.default_rng(0).normal(size=50)
    centred = errors - errors.mean()
    expected = np.correlate(centred, centred, "full")[50:52] / (centred @ centred)
    statistic = 50 * 52 * (expected**2 / [49, 48]).sum()
    assert_allclose(autocorrelations(errors[None], 2)[0], expected)
    assert white_noise(errors[None], 2)[0, 1] == pytest.approx(np.exp(-statistic / 2))


def test_the_test_has_its_size_and_its_power_across_gaps():
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(1000, 201))
    noise[rng.random(noise.shape) < 0.2] = np.nan
    assert np.mean(white_noise(noise, 10)[:, -1] < 0.05) == pytest.approx(0.05, abs=0.02)
    assert np.mean(white_noise(noise[:, 1:] + noise[:, :-1], 10)[:, -1] < 0.05) > 0.9


def test_padding_and_units_change_nothing():
    errors = np.random.default_rng(2).normal(size=(3, 40))
    padded = np.pad(errors * 1e12, ((0, 0), (5, 5)), constant_values=np.nan)
    assert_allclose(white_noise(padded, 7), white_noise(errors, 7))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("errors", [[], [1.0], [np.nan] * 9, [0.1] * 9, [0.0] * 9])
def test_what_cannot_be_tested_is_nan(errors):
    assert np.isnan([autocorrelations([errors], 3), white_noise([errors], 3)]).all()


def test_no_lags_are_refused():
    with pytest.raises(InputError, match="1 or more"):
        white_noise(np.ones((1, 5)), 0)
