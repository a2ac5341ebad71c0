import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cashcast import InputError
from cashcast.models.pattern import best_size, forecast, one_step_forecasts, scores


def logistic_map(length):
    values = [0.3]
    while len(values) < length:
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return np.array(values)


def santa_fe(folder, name):
    return pd.read_csv(folder / "reference" / f"santafe_{name}.csv").iloc[:, -1].to_numpy(float)


def last_tenth_and_quarter(y, k, scaling):
    return [scores(y, one_step_forecasts(y, k, int(len(y) * share), scaling)) for share in (0.9, 0.75)]


def autoregression(y, horizon, order=8):
    path = list(y - y.mean())
    windows = np.lib.stride_tricks.sliding_window_view(path, order + 1)
    coefficients = np.linalg.lstsq(windows[:, :-1], windows[:, -1])[0]
    for _ in range(horizon):
        path.append(coefficients @ path[-order:])
    return y.mean() + np.array(path[-horizon:])


def errors_by_horizon(y, method):
    origins = range(600, len(y) - 28, 5)
    return np.sqrt(np.mean([(method(y[:origin], 28) - y[origin : origin + 28]) ** 2 for origin in origins], axis=0))


@pytest.mark.parametrize(("scaling", "expected"), [("ratios", (147.9, 77.3)), ("sums", (62.4, 32.9))])
def test_the_laser_beats_the_papers_best(data_folder, scaling, expected):
    errors = [each.mse for each in last_tenth_and_quarter(santa_fe(data_folder, "a"), 5, scaling)]
    assert errors == pytest.approx(expected, abs=0.05)
    assert (np.array(errors) < (169.7, 115.5)).all()


@pytest.mark.parametrize("scaling", ["ratios", "sums"])
def test_the_particle_matches_the_papers_table(data_folder, scaling):
    tenth, quarter = last_tenth_and_quarter(santa_fe(data_folder, "d"), 3, scaling)
    assert round(tenth.mape, 1) <= 8.6
    assert round(quarter.mape, 1) <= 8.8
    assert (tenth.direction, quarter.direction) == pytest.approx((84, 81), abs=1.1)


def test_the_step_after_the_match_is_scaled_by_beta():
    y = [0, 1, 4, 2, 50, 52, 56, np.nan]  # steps 2, 4 match 1, 3, which a fall of 2 followed
    assert one_step_forecasts(y, 2, 7, "sums") == pytest.approx(56 - 2 * 6 / 4)
    assert one_step_forecasts(y, 2, 7, "ratios") == pytest.approx(56 - 2 * (2 / 1 + 4 / 3) / 2)


def test_weights_choose_the_match():
    y = np.cumsum([0, 1, 9, 30, 8, 2, -30, 1, 2, 0.0])  # the latest step matches one run, and the one before another
    assert one_step_forecasts(y, 2, 9, weights=[1, 0]) == pytest.approx(y[8] - 30 * 3 / 10)
    assert one_step_forecasts(y, 2, 9, weights=[0, 1]) == pytest.approx(y[8] + 30 * 3 / 10)


def test_one_step_forecasts_see_only_the_past():
    y = logistic_map(200)
    changed = np.where(np.arange(200) < 150, y, 1e15)
    assert_array_equal(one_step_forecasts(changed, 3, 100)[:51], one_step_forecasts(y, 3, 100)[:51])


@pytest.mark.parametrize("scaling", ["ratios", "sums"])
@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_ties_in_whole_numbers_survive_a_change_of_units(scaling, scale):
    y = np.random.default_rng(0).integers(1, 8, 300)
    assert_allclose(
        one_step_forecasts(y * scale, 3, 1, scaling) / scale, one_step_forecasts(y, 3, 1, scaling), atol=1e-9
    )


def test_with_nothing_to_match_the_last_known_value_serves():
    assert_array_equal(one_step_forecasts([1, 2, np.nan, 4], 2, 1), [1, 2, 2])
    assert_array_equal(one_step_forecasts(np.full(20, 3.0), 2, 10, "ratios"), 3)


def test_scores():
    result = scores([10, 20, 0, 40], [15, 25, 10])
    assert (result.mse, result.mape, result.direction) == pytest.approx((1550 / 3, 50, 200 / 3))


def test_the_smallest_size_that_tells_the_future_is_chosen():
    y = np.resize([1, 1, 1, -3.0], 120).cumsum()
    assert best_size(y, 60, sizes=(5, 4, 3, 2)) == best_size(y, 60, measure="mape") == 3


@pytest.mark.parametrize("name", ["logistic", "laser"])
def test_chaos_is_forecast_far_better_than_by_autoregression(request, name):
    y = logistic_map(1000) if name == "logistic" else santa_fe(request.getfixturevalue("data_folder"), "a")
    ours, theirs = errors_by_horizon(y, forecast), errors_by_horizon(y, autoregression)
    assert ours[:4].mean() < theirs[:4].mean() / 2
    assert ours[14:].mean() < 1.05 * theirs[14:].mean()


def test_noise_is_forecast_about_as_well_as_by_its_mean():
    assert errors_by_horizon(np.random.default_rng(1).normal(size=1000), forecast).mean() < 1.06


def test_a_cycle_goes_on_for_ever_and_past_a_gap():
    cycle = np.resize([3, 9, 4, 1, 7.0], 600)
    assert_allclose(forecast(np.append(cycle[:97], [np.nan] * 3), 500), cycle[100:], atol=1e-6)


def test_nothing_blows_up():
    y = np.random.default_rng(2).standard_cauchy(300).cumsum()
    path = forecast(y, 1000)
    assert y.min() <= path.min() <= path.max() <= y.max()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: one_step_forecasts(y, 0, 5), "k of 1 or more"),
        (lambda y: one_step_forecasts(y, 2, 31), "start from 1 to 30"),
        (lambda y: one_step_forecasts(y, 2, 5, "sum"), "Did you mean 'sums'"),
        (lambda y: one_step_forecasts(y, 2, 5, weights=[1]), "2 weights"),
        (lambda y: best_size(y, 5, sizes=()), "no pattern sizes"),
        (lambda y: scores(y, y), "do not fit"),
        (lambda y: forecast(y, 0), "horizon"),
        (lambda y: forecast(y[:9], 5), "too little past"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(logistic_map(30))
