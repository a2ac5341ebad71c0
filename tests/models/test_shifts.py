from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cashcast import InputError
from cashcast.models.shifts import likelihood, rolling
from cashcast.models.simulation import paper_fleet

FIRST_DAY = date(2014, 5, 1)
TRUE_SHIFT = (date(2015, 1, 1) - FIRST_DAY).days
RAMP_UP = 34
DAYS = np.arange(730)
DETECTORS = pytest.mark.parametrize("detector", [rolling, likelihood], ids=["rolling", "likelihood"])


def paper_values(seed=123):
    return next(paper_fleet(seed).batches()).values.reshape(12, 365)


def without_weekdays(values):
    adjusted = values.astype(float)
    for weekday in range(7):
        adjusted[:, weekday::7] /= np.nanmean(adjusted[:, weekday::7], axis=1, keepdims=True)
    return adjusted


def steady(series=200, spread=0.2, correlation=0.0):
    errors = np.random.default_rng(0).normal(size=(series, len(DAYS)))
    for day in DAYS[1:]:
        errors[:, day] = correlation * errors[:, day - 1] + np.sqrt(1 - correlation**2) * errors[:, day]
    return 100 * np.exp(spread * errors)


def alarm_rate(values):
    return np.mean(likelihood.latest_shifts(values)[0] >= 0)


def test_the_rolling_rule_dates_the_papers_fleet():
    positions, ratios = rolling.latest_shifts(paper_values())
    dates = [f"{FIRST_DAY + timedelta(int(each)):%m-%d}" if each >= 0 else None for each in positions]
    assert dates == ["01-08", None, "01-12", None, "01-15", "01-09", None, None, "01-10", None, "01-16", "03-25"]
    assert_array_equal(np.isnan(ratios), positions < 0)
    assert ratios[[2, 5]] == pytest.approx([2500 / 1500, 800 / 1500], abs=0.1)


def test_rolling_statistics_follow_sas():
    odd, even = rolling.statistics(np.arange(1.0, 17) ** 2), rolling.statistics([8, 1, 4, 2], window=4)
    assert_array_equal(odd.position, [14, 15])
    assert (odd.q1[0], odd.median[0], odd.q3[0], odd.trimmed_mean[0]) == (16, 64, 144, 78)
    assert (even.q1[0], even.median[0], even.q3[0], even.trimmed_mean[0]) == (1.5, 3, 6, 3)


def test_only_full_windows_count():
    assert_array_equal(rolling.statistics([1, 2, 3, np.nan, 5, 6, 7], window=3).position, [2, 6])


def test_the_rolling_rule_obeys_its_settings():
    values = np.where(DAYS < 690, 100.0, 150.0)
    assert rolling.latest_shift(values, exclusion=60) is None
    assert rolling.latest_shift(values, change_factor=0.5) is None
    assert rolling.latest_shift(values).position == len(DAYS) - 1 - 42 + 8
    assert rolling.latest_shift(values, window=9, exclusion=0).ratio == 1.5


def test_zeros_do_not_drive_the_rolling_rule():
    assert rolling.latest_shift(np.where(DAYS < 300, 100.0, 0.0)) is None


def test_likelihood_dates_the_papers_shifts():
    values = np.concatenate([paper_values(seed) for seed in range(5001, 5101)])
    positions, _ = likelihood.latest_shifts(without_weekdays(values))
    assert np.mean(abs(positions - TRUE_SHIFT) <= 7) >= 0.88


def test_likelihood_finds_nothing_after_the_papers_ramp_up():
    rng = np.random.default_rng(1)
    usual = np.resize([0.9, 1.1, 1.7, 0.5, 0.3, 1.5, 1.0], 365) * np.where(DAYS[:365] < RAMP_UP, 0.7, 1)
    errors = np.concatenate([rng.random((600, 365)), abs(rng.normal(size=(600, 365)))])
    positions, _ = likelihood.latest_shifts(without_weekdays(usual + errors))
    assert np.mean(positions > RAMP_UP + 14) <= 0.01


@pytest.mark.parametrize("ratio", [0.5, 1.5, 3])
def test_a_shift_three_weeks_ago_is_found(ratio):
    positions, ratios = likelihood.latest_shifts(steady() * np.where(DAYS < 709, 1, ratio))
    assert np.mean(abs(positions - 709) <= 3) > 0.9
    assert np.nanmedian(ratios) == pytest.approx(ratio, rel=0.03)


def test_the_latest_of_several_shifts_is_reported_in_the_callers_positions():
    values = steady(1, 0.1)[0] * np.select([DAYS < 300, DAYS < 600], [1, 4], 2)
    values[:100] = values[3::7] = values[400:430] = np.nan
    shift = likelihood.latest_shift(values)
    assert (shift.position, shift.ratio) == (600, pytest.approx(0.5, rel=0.05))


def test_a_shift_is_found_behind_a_holiday_and_on_a_trend():
    values = steady(spread=0.1) * (1 + DAYS / 1000) * np.where(DAYS < 400, 1, 1.6)
    values[:, 700:707] *= 2
    assert np.mean(abs(likelihood.latest_shifts(values)[0] - 400) <= 3) > 0.95


def test_shifts_in_sparse_counts_net_flows_and_months_are_found():
    rng = np.random.default_rng(2)
    assert abs(likelihood.latest_shift(rng.poisson(np.where(DAYS < 500, 0.1, 0.9))).position - 500) <= 7
    assert abs(likelihood.latest_shift(rng.normal(np.where(DAYS < 500, 2, -2))).position - 500) <= 1
    months = rng.normal(np.where(DAYS[:48] < 39, 100, 160), 8)
    assert likelihood.latest_shift(months, min_segment=6, season=1).position == 39


def test_a_rise_from_nothing_has_no_ratio():
    shift = likelihood.latest_shift(np.where(DAYS < 500, 0.0, 9.0))
    assert shift.position == 500
    assert np.isnan(shift.ratio)


@pytest.mark.parametrize(
    "shape",
    [1 + DAYS / 1500, 1 + DAYS / 200, 1 - DAYS / 1000, np.exp(DAYS / 400)],
    ids=["slow", "steep", "falling", "exponential"],
)
@pytest.mark.parametrize("spread", [0.02, 0.2])
def test_a_trend_is_not_chopped(shape, spread):
    assert alarm_rate(steady(100, spread) * shape) <= 0.04


def test_slow_drift_is_seldom_a_shift():
    phases = np.linspace(0, 2 * np.pi, 200)[:, None]
    assert alarm_rate(steady() * (1 + 0.15 * np.sin(phases + DAYS / 58))) <= 0.08


def test_correlated_errors_sparse_counts_and_net_flows_raise_few_alarms():
    rng = np.random.default_rng(3)
    assert alarm_rate(steady(correlation=0.5)) <= 0.01
    assert alarm_rate(rng.poisson(rng.uniform(0.01, 1, (200, 1)), (200, 730))) <= 0.01
    assert alarm_rate(rng.normal(size=(200, 730))) <= 0.01


@pytest.mark.parametrize(("days", "factor"), [(1, 100), (7, 1.5), (7, 0.3), (10, 2)])
def test_a_holiday_near_the_end_is_no_shift(days, factor):
    stops = len(DAYS) - np.arange(200)[:, None] % 40
    assert alarm_rate(steady() * np.where((stops - days <= DAYS) & (stops > DAYS), factor, 1)) <= 0.02


def test_a_month_away_from_the_level_is_no_shift():
    assert alarm_rate(steady() * np.where(abs(DAYS - 600) < 15, 2, 1)) <= 0.03


def test_a_collapse_that_heals_is_no_shift():
    recovery = np.where(DAYS < 500, 1, np.minimum(0.05 + (DAYS - 500) / 90, 1))
    positions, _ = likelihood.latest_shifts(steady(50, 0.4) * recovery)
    assert not (abs(positions - 500) <= 7).any()


def test_most_real_atms_have_no_shift(data_folder):
    rows = pd.read_csv(data_folder / "nn5.csv.gz", parse_dates=["date"])
    values = rows[rows.value > 0].pivot(index="date", columns="series_id", values="value").asfreq("D").to_numpy().T
    assert alarm_rate(without_weekdays(values)) < 0.3


@DETECTORS
@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_units_do_not_matter(detector, scale):
    rng = np.random.default_rng(4)
    values = rng.poisson(rng.uniform(0.2, 8, (150, 1)) * np.where(DAYS[:200] < 120, 1, 1.6)).astype(float)
    (positions, ratios), (scaled_positions, scaled_ratios) = map(detector.latest_shifts, (values, values * scale))
    assert (positions >= 0).any()
    assert_array_equal(scaled_positions, positions)
    assert_allclose(scaled_ratios, ratios)


@DETECTORS
@pytest.mark.parametrize("length", [0, 1, 16, 28, 200])
@pytest.mark.parametrize("value", [0.0, 0.1, np.nan])
def test_flat_short_and_unknown_series_have_no_shift(detector, length, value):
    assert detector.latest_shift(np.full(length, value)) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rolling.latest_shift(DAYS, window=2), "3 or more"),
        (lambda: rolling.latest_shift(DAYS, change_factor=0), "change factor"),
        (lambda: likelihood.latest_shift(DAYS, min_segment=1), "shortest segment"),
        (lambda: likelihood.latest_shifts(DAYS), "one row for each series"),
        (lambda: likelihood.latest_shift([1, np.inf]), "infinite"),
        (lambda: likelihood.latest_shift(["a"]), "not an array of numbers"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
