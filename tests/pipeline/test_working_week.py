"""Holidays meet the working week, and no peak is invented."""

import holidays
import numpy as np
import pandas as pd
import pytest

from tests.fleets import forecast, long

SITES = 4


def planted(end, length, factors, country=None, noise=0.08):
    """A few sites with these daily factors: the result, and the sites' mean forecast beside the truth."""
    dates = pd.date_range(end=pd.Timestamp(end) + pd.Timedelta(days=28), periods=length + 28)
    truth = pd.Series(1000.0 * np.asarray(factors(dates)), dates)
    draws = np.random.default_rng(0).gamma(noise**-2, noise**2, (SITES, length))
    result = forecast(long({f"a{i}": truth[:end] * own for i, own in enumerate(draws)}), country=country)
    mean = result.forecasts.query("level == 'series'").groupby("date")["mean"].mean()
    return result, mean, truth[mean.index]


def days_off(country, dates):
    calendar = holidays.country_holidays(country, years=range(dates[0].year - 1, dates[-1].year + 2))
    return np.array([not calendar.is_working_day(day) for day in dates.date])


def test_a_bridge_day_is_learnt_from_those_of_other_holidays():
    def factors(dates):
        off = days_off("FR", dates)
        return np.select([off, np.roll(off, 1) & np.roll(off, -1)], [0.3, 0.55], 1)

    _, mean, truth = planted("2025-04-27", 1200, factors, "FR")
    assert truth["2025-05-02"] == 550
    np.testing.assert_allclose(mean, truth, rtol=0.15)


@pytest.mark.parametrize(
    ("country", "end", "length", "day"),
    [("CN", "2026-02-01", 800, "2026-02-14"), ("AE", "2022-02-13", 500, "2022-02-18")],
)
def test_a_worked_saturday_and_a_friday_that_was_once_off_are_working_days(country, end, length, day):
    _, mean, truth = planted(end, length, lambda dates: np.where(days_off(country, dates), 0.3, 1), country)
    assert mean[day] == pytest.approx(truth[day], rel=0.1)
    assert truth[day] == 1000


def test_the_rush_keeps_to_the_last_open_day_before_a_date():
    def factors(dates):
        is_open = ~days_off("DE", dates)
        rush = [dates[is_open & (dates < f"{year}-12-24")].max() for year in range(2018, 2024)]
        return is_open * np.where(dates.isin(rush), 3, 1)

    result, mean, truth = planted("2023-12-10", 1830, factors, "DE")
    np.testing.assert_allclose(mean, truth, rtol=0.2)
    assert result.patterns["description"].str.contains("23 December each year or the working day before").any()


def test_the_days_of_one_feast_may_differ():
    tuesdays = pd.to_datetime(["2023-02-21", "2024-02-13", "2025-03-04"])
    _, mean, truth = planted("2025-02-20", 800, lambda dates: np.where(dates.isin(tuesdays), 0.4, 1), "BR")
    np.testing.assert_allclose(mean["2025-03-03":"2025-03-04"], truth["2025-03-03":"2025-03-04"], rtol=0.15)


@pytest.mark.parametrize(("period", "lead", "horizon"), [("W", 4, 8), ("M", 14, 3)])
def test_the_rush_before_a_moving_feast_lands_in_the_right_totals(period, lead, horizon):
    feasts = holidays.country_holidays("TR", years=range(2015, 2025), language="en_US").get_named("Eid al-Fitr")
    firsts = pd.Series(pd.to_datetime(feasts)).groupby(pd.to_datetime(feasts).year).min()
    dates = pd.date_range("2015-06-01", "2024-04-30" if period == "M" else "2024-04-28")
    rush = np.any([(dates >= first - pd.Timedelta(days=lead)) & (dates < first) for first in firsts], axis=0)
    truth = pd.Series(np.where(rush, 3.0, 1.0), dates).groupby(dates.to_period(period).start_time).sum()
    past = truth.iloc[:-horizon] * np.random.default_rng(0).normal(1, 0.02, len(truth) - horizon)
    forecasts = forecast(long({"a": past}), horizon=horizon, country="TR").forecasts.query("node == 'a'")
    np.testing.assert_allclose(forecasts["mean"], truth.iloc[-horizon:], rtol=0.12)


@pytest.mark.parametrize("end", ["2025-05-02", "2025-03-14"])
def test_a_ratio_from_nearly_dead_days_is_not_applied_to_a_full_one(end):
    def factors(dates):
        month_end = np.where(dates.days_in_month - dates.day < 3, 0.12, 0.002)
        return np.select([dates.day_of_week == 4, dates.day_of_week == 5], [month_end, 0], 1)

    _, mean, _ = planted(end, 400, factors, "ID", noise=0.15)
    assert 900 < mean.max() < 1200


def test_a_holiday_that_was_seen_on_a_dead_day_does_not_raise_a_full_one():
    def factors(dates):
        return np.select([dates == "2020-05-01", dates.day_of_week == 4], [0.5, 0.02], 1)

    _, mean, _ = planted("2021-04-20", 500, factors, "FR")
    assert mean["2021-05-01"] == pytest.approx(1000, rel=0.15)


def test_a_monthly_peak_of_several_days_has_one_description():
    result, mean, truth = planted("2025-06-29", 730, lambda dates: np.where(dates.day.isin([9, 10, 11]), 2, 1))
    (description,) = result.patterns.query("node == 'a0'")["description"]
    assert "third month" not in description
    np.testing.assert_allclose(mean, truth, rtol=0.12)


def test_a_feast_that_was_seen_once_has_a_wider_band_than_one_seen_for_years():
    def band(years):
        result, *_ = planted(
            "2024-12-01", 365 * years + 30, lambda dates: 1.0 + (dates.strftime("%m%d") == "1223"), "GB"
        )
        return result.forecasts.query("node == 'a0'").set_index("date").eval("q95 / mean - 1")

    once, often = band(1), band(5)
    assert once["2024-12-23"] > 1.2 * often["2024-12-23"]
    assert once["2024-12-23"] > 1.5 * once["2024-12-03"]


def test_a_branch_that_shuts_at_weekends_opens_on_a_worked_saturday():
    _, mean, truth = planted("2026-02-01", 800, lambda dates: ~days_off("CN", dates), "CN")
    np.testing.assert_allclose(mean["2026-02-07":"2026-02-15"], truth["2026-02-07":"2026-02-15"], rtol=0.15)
