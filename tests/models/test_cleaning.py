import numpy as np
import pytest
from numpy.testing import assert_allclose

from cashcast.models.cleaning.closures import closed_seasons, closed_weekdays
from cashcast.models.cleaning.outages import count_units, find_outages, openings
from cashcast.models.cleaning.outliers import reversals, spikes, wild_values


def busy(series=1, periods=364):
    """Around 1,000 a period, give or take 100."""
    return np.random.default_rng(0).gamma(100, 10, (series, periods))


def sparse(series=50, periods=364):
    return busy(series, periods) * (np.random.default_rng(1).random((series, periods)) < 0.2)


def periods_of(mask):
    return [np.flatnonzero(row).tolist() for row in mask]


@pytest.mark.parametrize("idle", [0, np.nan], ids=["zeros", "no rows"])
def test_a_closed_weekday_stays_closed_unless_it_has_opened_again(idle):
    values = busy(4)
    values[0, 6::7] = values[1, 300::7] = values[2, 6:200:7] = values[3, 356::7] = idle
    expected = [range(6, 378, 7), range(300, 378, 7), range(6, 200, 7), []]
    assert periods_of(closed_weekdays(values, 14)) == [list(each) for each in expected]


def test_a_season_is_closed_only_if_both_years_agree():
    values = busy(2, 730)
    values[:, 400:500] = values[0, 35:135] = 0
    assert periods_of(closed_seasons(values, 60, 365)) == [[*range(35, 135), *range(400, 500), *range(765, 790)], []]


def test_the_zeros_of_sparse_demand_are_left_alone():
    values = sparse(periods=730)
    assert not find_outages(values).masked.any()
    assert not closed_seasons(values, 28, 365).any()
    assert closed_weekdays(values, 28)[:, 730:].any(axis=1).mean() < 0.05
    assert (openings(values) == 0).mean() > 0.75
    assert (openings(values) <= (values > 0).argmax(axis=1)).all()


def test_outages_are_masked_and_one_that_goes_on_is_dated():
    values = busy(2)
    values[0, 50] = values[0, 200:205] = values[1, 360:] = 0
    values[0, 202] = np.nan
    found = find_outages(values)
    assert periods_of(found.masked) == [[50, 200, 201, 203, 204], [360, 361, 362, 363]]
    assert found.since.tolist() == [-1, 360]


def test_among_small_counts_only_a_long_run_of_zeros_is_an_outage():
    values = 20.0 * (1 + np.random.default_rng(2).poisson(3, (1, 364)))
    values[0, 50] = values[0, 200:210] = 0
    assert periods_of(find_outages(values).masked) == [list(range(200, 210))]


def test_the_unit_is_found_only_for_small_counts():
    counts = np.random.default_rng(3).poisson(3, 364)
    values = np.array([20 * counts, 0.1 * counts, 100 + counts, busy()[0], 0 * counts])
    assert_allclose(count_units(values), [20, 0.1, 0, 0, 0])


def test_a_site_opens_with_its_first_demand():
    values = busy(3)
    values[0, :40], values[1, :70], values[2] = 0, np.nan, np.nan
    assert openings(values).tolist() == [40, 70, 364]


def test_a_slipped_decimal_point_is_wild_but_a_monthly_or_expected_peak_is_not():
    values, expected = busy(3), np.zeros((3, 364), bool)
    values[0, 100] *= 100
    values[1, 5::30] *= 20
    values[2, 200] *= 20
    expected[2, 200] = True
    assert periods_of(wild_values(values, expected)) == [[100], [], []]


def test_negative_values_are_reversals_only_where_they_are_rare():
    values = busy(2)
    values[0, [10, 20]] *= -1
    values[1, ::3] *= -1
    assert periods_of(reversals(values)) == [[10, 20], []]


def test_a_spike_is_found_and_a_step_is_not():
    values = busy(2)
    values[0, [0, 100, 363]] *= 4
    values[1, 100:] *= 4
    assert periods_of(spikes(values, np.full(values.shape, 1000.0), np.full(2, 0.1**2))) == [[0, 100, 363], []]


def test_spikes_about_a_month_apart_are_pay_and_not_outliers():
    values = np.full((1, 365), 1000.0)
    values[0, [20, 52, 81, 112, 250]] = 6000
    assert periods_of(spikes(values, np.full(values.shape, 1000.0), np.full(1, 0.1**2), month=30.4)) == [[250]]
