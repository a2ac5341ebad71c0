import numpy as np
from numpy.testing import assert_allclose

from cashcast.models import level_variance, second_opinions

WEEK = np.array([1.0, 1, 1, 1, 3, 0, 0])


def variances(paid, means):
    plain = second_opinions.without_calendar(paid[None], len(means))
    return second_opinions.disagreement(means[None], [], plain)[0]


def test_a_forecast_that_repeats_the_weeks_is_hardly_doubted_on_any_day():
    doubt = np.sqrt(variances(np.tile(WEEK, 30), np.tile(WEEK, 4)))
    assert (doubt < 0.03 * np.arange(1, 29)).all()


def test_only_the_side_on_which_history_lies_is_widened_and_only_for_four_weeks():
    down, up = variances(np.full(200, 10.0), np.full(40, 8.0))
    assert not down.any()
    assert_allclose(np.sqrt(up[:28]), np.sqrt(up[0]) * np.arange(1, 29))
    assert up[0] > 0
    assert_allclose(up[28:], up[27])
    assert_allclose(variances(np.full(200, 6.0), np.full(40, 8.0)), [up, down])


def test_no_history_and_no_whole_week_give_no_opinion():
    assert not variances(np.full(3, np.nan), np.ones(28)).any()
    assert not variances(np.full(200, 10.0), np.ones(6)).any()


def test_cash_that_a_holiday_holds_back_is_spread_over_the_week_before_it():
    held_back = 70.0 * (np.arange(14) == 10)
    assert_allclose(level_variance.drawn_early(held_back[None])[0], [0] * 3 + [10] * 7 + [0] * 4)
