from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cashcast import InputError
from cashcast.frequency import Frequency
from cashcast.models.intermittent import (
    FAMILY,
    accumulate,
    average_demand,
    base_value,
    classify,
    croston,
    decompose,
    sba,
    smooth,
    tsb,
)

TABLE_1 = {
    "2000-04-09": 125,
    "2000-04-19": 89,
    "2000-04-26": 107,
    "2000-05-09": 118,
    "2000-05-27": 123,
    "2000-06-05": 159,
    "2000-06-17": 167,
    "2000-07-03": 150,
    "2000-07-16": 161,
    "2000-08-05": 189,
}
MEANS = {
    "croston": lambda values: croston(values).mean,
    "average demand": lambda values: average_demand(values).mean,
    "sba": sba,
    "tsb": tsb,
}
EVERY_METHOD = pytest.mark.parametrize("name", MEANS)


@pytest.fixture
def first_example():
    values = np.zeros(22)
    values[[3, 9, 17]] = 28, 18, 20
    return values


@pytest.fixture
def second_example():
    return accumulate(list(TABLE_1), list(TABLE_1.values()), first=date(2000, 3, 30), last=date(2000, 8, 29))[1]


def test_the_first_example_comes_apart_as_printed(first_example):
    parts = decompose(first_example)
    assert_array_equal(parts.positions + 1, [4, 10, 18])
    assert_array_equal(parts.intervals, [4, 6, 8, 5])
    assert_array_equal(parts.partial, [True, False, False, True])
    assert_array_equal(parts.sizes, [28, 18, 20])
    assert_array_equal(parts.averages, [7, 3, 2.5])
    means = parts.intervals[~parts.partial].mean(), parts.sizes.mean(), parts.averages[1:].mean()
    assert (*means, parts.median_interval) == (7, 22, 2.75, 5.5)


def test_the_second_examples_trailing_interval_replaces_a_smaller_prediction(second_example):
    parts, forecast = decompose(second_example), croston(second_example)
    sizes, intervals = forecast.models
    assert (len(second_example), len(parts.sizes), parts.intervals[-1]) == (153, 10, 25)
    assert intervals.forecast < 25
    assert forecast.mean == pytest.approx(sizes.forecast / 25)


def test_a_short_wait_leaves_the_predicted_interval(second_example):
    forecast = croston(second_example[:-22])
    assert forecast.mean == pytest.approx(forecast.models[0].forecast / forecast.models[1].forecast)


def test_the_variances_follow_the_papers_formulas(second_example):
    forecast, average = croston(second_example), average_demand(second_example)
    (sizes, intervals), (averages,) = forecast.models, average.models
    size = sizes.forecast
    assert forecast.variance == pytest.approx(
        (size / 25) ** 2 * (sizes.variance / size**2 + intervals.variance / 25**2)
    )
    assert (average.mean, average.variance) == (averages.forecast, averages.variance)


def test_fitted_rates_change_only_after_a_demand(first_example):
    assert_allclose(croston(first_example).fitted, [np.nan] * 4 + [28 / 4] * 6 + [23 / 5] * 8 + [22 / 6] * 4)


def test_a_base_must_dominate():
    assert base_value([5, 5, 9, 5, np.nan, np.nan, np.nan, np.nan]) == 5
    assert base_value([5, 5, 5, 1, 2, 3, 4]) == 0
    assert base_value([5]) == base_value([]) == 0
    assert base_value([0.1 + 0.2, 0.3, 0.3, 1]) == pytest.approx(0.3)


@EVERY_METHOD
def test_a_base_is_found_and_added_back(name, second_example):
    assert MEANS[name](second_example + 50) == pytest.approx(MEANS[name](second_example) + 50)


def test_the_median_test():
    days = np.arange(728)
    sparse, summer, six_days = days % 3 == 0, abs(days % 364 - 180) < 45, days % 7 > 0
    values = np.array([sparse, summer, six_days, days * np.nan]) * (1.0 + days)
    bases, medians, intermittent = classify(values)
    assert_array_equal(bases, 0)
    assert_array_equal(medians, [3, 1, 1, np.nan])
    assert_array_equal(intermittent, [True, False, False, False])
    assert not classify(values, threshold=3.5)[2].any()
    assert classify(values, base=-1.0)[1][0] == 1


def test_the_batch_test_agrees_with_a_plain_loop():
    rng = np.random.default_rng(0)
    values = rng.poisson(rng.uniform(0, 1.5, (200, 1)), (200, 30)) + rng.choice([0.0, 7.0], (200, 1))
    values[rng.random(values.shape) < 0.2] = np.nan
    starts = rng.integers(0, 20, 200)
    for series, start, base, median in zip(values, starts, *classify(values, starts)[:2], strict=True):
        known = series[start:][~np.isnan(series[start:])]
        assert median == np.median(np.diff([-1, *np.flatnonzero(known != base), len(known)]))
        assert base == 0 or np.mean(known == base) > 0.5


def test_each_kind_of_component_gets_its_model():
    rng, steps = np.random.default_rng(1), np.arange(40)
    assert smooth(rng.normal(50, 5, 40)).model == "simple"
    line, growth = smooth(3 * steps - 20 + rng.normal(size=40)), smooth(1.2**steps * rng.normal(1, 0.01, 40))
    assert (line.model, line.forecast) == ("holt", pytest.approx(100, abs=1))
    assert (growth.model, growth.forecast) == ("log holt", pytest.approx(1.2**40, rel=0.03))


def test_a_falling_trend_never_makes_demand_negative():
    assert smooth(np.arange(100.0, 0, -11)).forecast > 0


@pytest.mark.parametrize("name", ["sba", "tsb"])
def test_a_steady_rate_is_recovered(name):
    values = np.random.default_rng(2).poisson(0.2, (200, 400))
    assert np.mean([MEANS[name](series) for series in values]) == pytest.approx(0.2, rel=0.05)


def test_tsb_decays_when_demand_ends():
    values = np.resize([4.0, 0, 0], 300)
    assert 0 < tsb(np.append(values, np.zeros(60))) < tsb(values) / 5


@EVERY_METHOD
def test_degenerate_series(name):
    assert MEANS[name](np.zeros(100)) == 0
    assert MEANS[name](np.full(100, 7.0)) == 7
    assert MEANS[name](np.random.default_rng(3).normal(100, 5, 300)) == pytest.approx(100, abs=3)
    for position in (0, 50, 99):
        assert 0 < MEANS[name](10 * np.eye(100)[position]) <= 0.2


@pytest.mark.parametrize("candidate", FAMILY.candidates, ids=lambda each: each.name)
def test_the_candidates_are_the_same_methods(candidate, second_example):
    forecast = candidate.forecast(second_example[None], np.array([[0, 0, 153]]), 3)
    assert_allclose(forecast, np.full((1, 3), MEANS[candidate.name](second_example)))


def test_transactions_are_summed_into_periods():
    times = ["2024-03-31T23:59", "2024-01-05T08:00", "2024-01-05T08:00"]
    dates, sums = accumulate(times, [5, 20, 20], Frequency("M", 1))
    assert dates.tolist() == [date(2024, 1, 1), date(2024, 2, 1), date(2024, 3, 1)]
    assert_array_equal(sums, [40, 0, 5])
    assert_array_equal(accumulate(times, [5, 20, 20], last=date(2024, 1, 6))[1], [40, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: croston([np.nan]), "no known value"),
        (lambda: smooth([]), "at least one value"),
        (lambda: classify(np.ones((2, 5)), np.array([0])), "one start"),
        (lambda: accumulate(["soon"], [1]), "cannot be read"),
        (lambda: accumulate(["2999-01-01"], [1]), "one time"),
        (lambda: accumulate(["NaT"], [1]), "one time"),
        (lambda: accumulate([], []), "no transactions"),
        (lambda: accumulate(["2024-01-01"], [1], first=date(2025, 1, 1)), "ends before"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
