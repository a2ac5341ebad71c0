import numpy as np
from numpy.testing import assert_allclose

from cashcast.models.cleaning.winsorising import winsorised

LEVEL = 1000


def steady(series):
    return np.random.default_rng(0).normal(LEVEL, 100, (series, 364))


def winsorise(values):
    return winsorised(values, values - LEVEL, np.zeros(len(values), np.int64))


def test_a_lone_wild_day_is_clipped_by_what_came_before_it():
    values = steady(1)
    values[0, 300] = 2000
    assert_allclose(winsorise(values)[0, 300], 1200, rtol=0.05)
    assert_allclose(winsorise(values[:, :301].copy())[0, 300], winsorise(values)[0, 300])


def test_a_temporary_change_is_dropped_once_it_has_ended_and_left_whole_until_then():
    values = steady(2)
    values[0, 300:307] = values[1, -7:] = 2000
    found = winsorise(values)
    assert np.argwhere(np.isnan(found)).tolist() == [[0, day] for day in range(300, 307)]
    assert_allclose(found[1, -6:], 2000, rtol=0.01)
