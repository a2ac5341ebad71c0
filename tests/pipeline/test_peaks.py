"""What recurs or lasts is demand: it is forecast, never masked, and told in words."""

from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest

from cashcast import InputError, InputWarning
from cashcast.frequency import Frequency, day_number
from cashcast.models.calendar.terms import month_term
from cashcast.timeline import Timeline
from tests.fleets import Node, Scenarios, Scene, forecast, long

TOWN = Scene(0.12, 24, country="DE-BY", periods=1000, end="2024-09-28")
SMALL = Scene(0.1, 4, periods=1150, end="2024-09-28")
DATES = pd.date_range(TOWN.dates[0], periods=1028)
AGE = (TOWN.dates[-1] - DATES).days


def days_off(code, dates):
    country, _, part = code.partition("-")
    return np.array(
        list(holidays.country_holidays(country, part or None, range(dates[0].year, dates[-1].year + 2))), "M8[D]"
    )


def rolled(day, roll):
    due = np.unique(DATES.to_numpy("M8[M]")).astype("M8[D]") + day - 1
    return DATES.isin(np.busday_offset(due, 0, roll, holidays=days_off("DE-BY", DATES)))


# The factor on each of DATES, and the words that must describe it.
PEAKS = {
    "huge": (np.where(DATES.day == 3, 25, 1), "payday on the 3rd, "),
    "backward": (np.where(rolled(20, "backward"), 2.5, 1), "payday on the 20th or the working day before, 2."),
    "forward": (np.where(rolled(6, "forward"), 3, 1), "payday on the 6th or the working day after"),
    "fortnightly": (np.where(AGE % 14 == 2, 2, 1), "every second Thursday"),
    "four_weekly": (np.where(AGE % 28 == 4, 3, 1), "every fourth Tuesday"),
    "quarterly": (np.where((DATES.day == 14) & (DATES.month % 3 == 1), 15, 1), "14th, every third month from January"),
    "new": (np.where((DATES.day == 11) & (AGE < 240), 4, 1), "11th, "),
    "moved": (np.where(DATES.day == np.where(AGE < 210, 17, 8), 3, 1), "17th, "),
    "fair": (np.where((DATES.month == 10) & DATES.day.isin([9, 10, 11]), 4, 1), "3 days from 9 October each year"),
    "market": (np.where((DATES.day_of_week == 2) & (AGE < 56), 2.5, 1), "Wednesdays, 2."),
    "sparse": (np.where(DATES.day == 16, 1, 0), "payday on the 16th"),
}


def scenario(name):
    def tell(usual, draw):
        return draw(usual * PEAKS[name][0][: len(usual)])

    tell.__name__ = name
    return tell


SCENARIOS = {name: scenario(name) for name in PEAKS}
TOLD = Scenarios(*SCENARIOS.values())


def words(node):
    return " | ".join(node.result.patterns.query("level == 'series' and node == @node.row.node")["description"])


def shares(node, truth):
    """The forecast over the truth, in total for each distinct factor."""
    factors = pd.Series(np.asarray(truth)[-len(node.mean) :], node.mean.index)
    usual = node.scene.usual(node.mean.index)
    return node.mean.groupby(factors).sum() / (usual * factors).groupby(factors).sum()


@pytest.mark.parametrize("name", PEAKS)
def test_one_machines_own_peak_is_forecast_and_described(name):
    node, (truth, description) = TOLD.node(SCENARIOS[name], TOWN), PEAKS[name]
    np.testing.assert_allclose(shares(node, truth).drop(0, errors="ignore"), 1, atol=0.17)
    assert description in words(node)
    assert node.masked.empty
    assert node.mean[truth[-28:] == 0].sum() < 0.05 * node.mean.sum()


def test_a_payday_shows_in_the_drivers_and_its_band_grows_with_it():
    node = TOLD.node(SCENARIOS["huge"], TOWN)
    payday = node.result.drivers.query("node == 'huge'").set_index("date")["payday"]
    assert payday.idxmax() == pd.Timestamp("2024-10-03")
    assert payday.max() == pytest.approx(25, rel=0.15)
    assert node.forecasts.eval("q95 / mean")["2024-10-03"] > 1.15


def test_the_other_machines_get_no_peak():
    result = TOLD.node(SCENARIOS["huge"], TOWN).result
    assert result.patterns["node"].str.fullmatch(r"n\d+").sum() <= 2
    assert max(Node(result, f"n{number:02}", TOWN).shape_error for number in range(24)) < 0.08


def fleet_wide(scene, factors, **options):
    dates = pd.date_range(scene.dates[0], periods=len(scene.dates) + 28)
    truth = np.broadcast_to(factors(dates, (scene.dates[-1] - dates).days), len(dates))
    mean = scene.usual() * truth[:-28]
    return Node(scene.forecast({"a": scene.draw(mean, 0)}, mean, **options), "a", scene), truth


def before(feasts, days):
    return lambda dates, age: np.any([(dates + pd.Timedelta(days=n + 1)).isin(feasts) for n in range(days)], axis=0)


EIDS = pd.to_datetime(["2021-05-13", "2022-05-02", "2023-04-21", "2024-04-10"])
NEW_YEARS = pd.to_datetime(["2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29"])


@pytest.mark.parametrize(
    ("country", "end", "days", "factor"),
    [
        ("FR", "2024-03-16", before(EIDS, 30), 1.35),
        ("TR", "2024-03-16", before(EIDS, 30), 0.7),
        ("CN", "2025-01-08", before(NEW_YEARS, 14), 1.8),  # its eve is a new holiday in 2025
        (None, "2024-09-28", lambda dates, age: (dates.day_of_week == 5) & (age < 35), 0.4),
        (None, "2024-09-28", lambda dates, age: age < 18, 100),
    ],
    ids=["ramadan", "quiet ramadan", "run-up", "saturdays", "pence"],
)
def test_what_the_whole_fleet_does_is_followed(country, end, days, factor):
    scene = SMALL.but(country=country, end=end)
    node, truth = fleet_wide(scene, lambda dates, age: np.where(days(dates, age), factor, 1))
    np.testing.assert_allclose(shares(node, truth), 1, atol=0.12)


@pytest.mark.parametrize("periods", [480, 800])
def test_a_lockdown_does_not_come_back_as_a_season(periods):
    node, _ = fleet_wide(SMALL.but(periods=periods), lambda dates, age: np.where((age <= 360) & (age > 300), 0.45, 1))
    assert node.ratio == pytest.approx(1, abs=0.05)


def test_a_holiday_on_a_weekend_is_one_dip():
    scene = SMALL.but(country="FR", end="2024-07-01")
    node, _ = fleet_wide(
        scene, lambda dates, age: np.where(dates.isin(days_off("FR", dates)) | (dates.day_of_week > 4), 0.3, 1)
    )
    assert node.mean["2024-07-14"] == pytest.approx(node.mean["2024-07-21"], rel=0.2)


def test_a_branch_with_no_rows_on_holidays_is_closed_on_the_next():
    scene = SMALL.but(country="US", periods=500, end="2024-11-10")
    shut = scene.draw(scene.usual(), 0).mask(scene.dates.isin(days_off("US", scene.dates)))
    mean = Node(scene.forecast({"a": shut}), "a").mean
    assert list(mean.index[mean == 0].strftime("%m-%d")) == ["11-11", "11-28"]


@pytest.mark.parametrize(("weekday", "last"), [("MON", False), ("SUN", True), ("SUN", False), ("MON", True)])
def test_weekly_totals_place_a_holiday_whether_dated_by_their_first_day_or_their_last(weekday, last):
    scene, dates = (
        Scene(0.03, 3, freq=f"W-{weekday}", periods=260, country="US"),
        pd.date_range("2019-01-01", "2025-06-01"),
    )
    daily = pd.Series(np.where(dates.isin(days_off("US", dates)), 5.0, 1), dates).rolling(7).mean()
    weekly = 1000 * (daily if last else daily.shift(-6))
    mean = Node(scene.forecast({"a": scene.draw(weekly[scene.dates], 0)}, weekly[scene.dates]), "a").mean
    np.testing.assert_allclose(mean, weekly[mean.index], rtol=0.2)


def test_a_series_with_no_calendar_is_given_none():
    x = [0.31, 0.1]
    for _ in range(600):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    wave = pd.Series(
        50 + 30 * np.sin(np.arange(600) * 0.83 + 0.1 * np.cumsum(x[2:])), pd.date_range("2020", periods=600)
    )
    node = Node(forecast(long({"a": wave})), "a")
    assert "no calendar" in words(node)
    assert (node.result.drivers["weekday"] == 1).all()


DRY = Scene(0.15, 5, periods=364, end="2024-09-29")


def emptied(share):
    """Loaded each Monday with a share of the week's mean demand: what it paid, and its uptime."""
    wanted = DRY.draw(DRY.usual(), 0)
    lasting = np.minimum(wanted.to_numpy().reshape(-1, 7).cumsum(axis=1), share * DRY.usual()[:7].sum())
    paid = pd.Series(np.diff(lasting, prepend=0).ravel(), DRY.dates)
    return paid, (paid / wanted).round(2)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_day_with_downtime_is_a_lower_bound_on_demand(scale):
    paid, uptime = emptied(0.75)
    history = DRY.history({"a": paid})
    history.loc[history["series_id"] == "a", "up"] = scale * uptime.to_numpy()
    node = Node(forecast(history, uptime="up"), "a", DRY)
    assert node.ratio == pytest.approx(1, abs=0.07)
    assert set(node.masked["kind"]) == {"downtime"}
    assert "lower bound" in words(node)
    assert pd.isna(node.row["reason"])


def test_without_uptime_a_machine_that_empties_is_flagged_and_one_that_shuts_or_fails_is_not():
    usual = DRY.draw(DRY.usual(), 1)
    faults = np.random.default_rng(0).random(len(usual)) < 0.07
    series = {"dry": emptied(0.8)[0], "shut": usual * (usual.index.day_of_week < 6), "faulty": usual * ~faults}
    reasons = DRY.forecast(series).series.set_index("node")["reason"]
    assert list(reasons.index[reasons.str.contains("running dry", na=False)]) == ["dry"]


def test_an_event_has_the_users_factor_and_a_past_one_can_be_ignored():
    scene = DRY.but(hierarchy=True)
    flood, ahead = scene.dates[-12:], scene.dates[-1] + pd.to_timedelta([3, 4], "D")
    events = pd.DataFrame({"name": ["flood"] * 12 + ["concert", "strike"], "date": [*flood, *ahead], "node": "a"})
    events["factor"] = ["ignore"] * 12 + [3, 0]
    node = Node(
        scene.forecast({"a": scene.draw(scene.usual() * np.where(scene.dates.isin(flood), 0.2, 1), 0)}, events=events),
        "a",
        scene,
    )
    np.testing.assert_allclose((node.mean / scene.usual(node.mean.index))[:5], [1, 1, 3, 0, 1], rtol=0.12)
    assert node.result.drivers.query("node == 'a'")["event"].iloc[2] == 3
    assert set(node.masked["kind"]) == {"ignored"}
    assert "concert on 2024-10-02, 3 times" in words(node)
    assert "flood on 12 days" in words(node)
    assert Node(node.result, "n00", scene).shape_error < 0.06


@pytest.mark.parametrize("factor", ["double", -1, np.inf])
def test_a_factor_that_is_none_is_refused(factor):
    with pytest.raises(InputError, match="Give a number from 0"):
        DRY.forecast({}, events=pd.DataFrame({"name": ["fair"], "date": "2024-10-01", "factor": [factor]}))


def test_a_dip_does_not_raise_the_cash_need_and_a_short_rush_barely_moves_the_months():
    usual = DRY.draw(DRY.usual(), 0)
    latest = usual.index > usual.index[-4]
    result = DRY.forecast(
        {"calm": usual, "dip": usual * np.where(latest, 0.25, 1), "rush": usual * np.where(latest, 1.9, 1)}
    )
    calm, dip, rush = (Node(result, name).needs["q95"] for name in ("calm", "dip", "rush"))
    assert (dip < 1.05 * calm).all()
    assert calm[28] < rush[28] < 1.35 * calm[28]


@pytest.mark.parametrize(("factor", "days"), [(100, 2), (0.3, 1), (0, 3)])
def test_a_whole_fleet_far_from_usual_is_a_warning(factor, days):
    with pytest.warns(InputWarning, match=f"whole fleet has paid out .* since {DRY.dates[-days].date()}"):
        fleet_wide(DRY, lambda dates, age: np.where(age < days, factor, 1))


def test_a_fleet_that_trades_again_after_weeks_of_nothing_is_no_such_warning():
    usual = DRY.draw(DRY.usual(), 0)
    resumed = usual.mask(usual.index.isin(usual.index[-60:-10]), 0)
    assert "unusual" not in set(forecast(long({"a": resumed})).notices["kind"])


def test_one_wild_machine_is_no_such_warning():
    usual = DRY.draw(DRY.usual(), 0)
    notices = DRY.forecast({"a": usual.mask(usual.index == usual.index[-1], 100 * usual)}).notices
    assert "unusual" not in set(notices["kind"])


def test_two_lone_sales_of_an_item_that_has_faded_are_no_payday():
    dates = pd.date_range(end="2024-10-01", periods=900)
    sales = pd.Series(np.random.default_rng(0).poisson(8, 900) * (dates < "2024-06-20"), dates, float)
    sales[pd.to_datetime(["2024-07-03", "2024-07-19", "2024-08-13", "2024-08-29", "2024-09-10", "2024-09-21"])] = 1
    assert Node(forecast(long({"a": sales})), "a").mean.max() < 12


def test_the_26th_and_27th_keep_their_dates_in_february():
    timeline = Timeline(Frequency("D"), day_number(date(2023, 2, 25)), 3, 2)
    term = month_term(timeline)
    assert [term.labels[slot][1] for slot in term.slots[0]] == [25, 26, 27, 31, 1]
