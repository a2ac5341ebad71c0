import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from cashcast.frames import observations_from_frame
from cashcast.settings.columns import HistoryColumns

WHOLE = {"share": 1, "percent": 100, "hours": 24, "minutes": 1440}


def fleet(seed=0, freq="D", faults=0.1):
    """Three machines whose payouts follow their uptime, which is `share`."""
    random = np.random.default_rng(seed)
    dates = pd.date_range("2024-01-01", periods=100, freq=freq)
    rows = pd.DataFrame({"series_id": np.repeat(list("abc"), len(dates)), "date": np.tile(dates, 3)})
    rows["share"] = np.where(random.random(len(rows)) < faults, random.random(len(rows)), 1)
    return rows.assign(value=rows["share"] * random.normal(10_000, 500, len(rows)))


def read(rows, **columns):
    found = observations_from_frame(rows, columns=HistoryColumns(**columns))
    return found.covariates["uptime"], "\n".join(notice.message for notice in found.notices)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("unit", WHOLE)
@pytest.mark.parametrize("flag", ["uptime", "downtime"])
def test_the_unit_is_found_and_said(flag, unit, seed):
    rows = fleet(seed)
    rows["x"] = WHOLE[unit] * (rows["share"] if flag == "uptime" else 1 - rows["share"])
    shares, said = read(rows, **{flag: "x"})
    np.testing.assert_allclose(shares, rows["share"], atol=1e-12)
    assert unit in said
    np.testing.assert_array_equal(read(rows, **{flag: "x"}, uptime_unit=unit)[0], shares)


@pytest.mark.parametrize("stray", [1.04, 100, 9999])
def test_a_stray_value_is_capped_and_changes_no_other(stray):
    rows = fleet()
    expected = rows["share"].mask(rows.index == 5, 1)
    shares, said = read(rows.assign(share=rows["share"].mask(rows.index == 5, stray)), uptime="share")
    np.testing.assert_array_equal(shares, expected)
    assert "Capped 1 uptime" in said
    assert "row 5" in said


@pytest.mark.parametrize("unit", WHOLE)
@pytest.mark.parametrize(("given", "meant"), [("uptime", "downtime"), ("downtime", "uptime")])
def test_the_opposite_column_is_refused_and_the_advice_works(given, meant, unit):
    rows = fleet()
    rows["x"] = WHOLE[unit] * (rows["share"] if meant == "uptime" else 1 - rows["share"])
    with pytest.raises(InputError, match=f'pass --{meant} "x"'):
        read(rows, **{given: "x"})
    np.testing.assert_allclose(read(rows, **{meant: "x"})[0], rows["share"], atol=1e-12)


@pytest.mark.parametrize("flag", ["uptime", "downtime"])
def test_seconds_are_refused_and_the_advice_works(flag):
    rows = fleet()
    seconds = 86_400 * (rows["share"] if flag == "uptime" else 1 - rows["share"])
    with pytest.raises(InputError, match="divide them by 60"):
        read(rows.assign(x=seconds), **{flag: "x"})
    np.testing.assert_allclose(read(rows.assign(x=seconds / 60), **{flag: "x"})[0], rows["share"])
    assert "Capped" in read(rows.assign(x=seconds), **{flag: "x"}, uptime_unit="minutes")[1]


def test_downtime_that_is_never_zero_is_still_not_uptime():
    rows = fleet()
    with pytest.raises(InputError, match="--downtime"):
        read(rows.assign(x=np.maximum(100 * (1 - rows["share"]), 30).where(rows["share"] < 0.4, 30)), uptime="x")


def test_a_unit_that_the_numbers_contradict_is_refused():
    with pytest.raises(InputError, match="correct --uptime-unit"):
        read(fleet(), uptime="share", uptime_unit="percent")


@pytest.mark.parametrize(("header", "least"), [("Down (min)", 1 - 20 / 1440), ("lost", 0.8)])
def test_short_faults_are_not_taken_for_hours(header, least):
    """The header tells; or else the payouts show at least that 20 is not most of a day."""
    rows = fleet(faults=0)
    rows[header] = np.where(rows.index % 9 == 0, 20, 0)
    assert read(rows, downtime=header)[0].min() == pytest.approx(least)


def test_hours_are_of_the_rows_own_period():
    rows = fleet(freq="MS")
    rows["x"] = rows["share"] * 24 * rows["date"].dt.days_in_month
    np.testing.assert_allclose(read(rows, uptime="x")[0], rows["share"])


def test_a_series_in_shares_among_percentages_is_not_taken_as_always_down():
    rows = fleet()
    shares, said = read(rows.assign(x=rows["share"] * np.where(rows["series_id"] == "a", 1, 100)), uptime="x")
    np.testing.assert_allclose(shares, rows["share"])
    assert "as shares" in said


def test_a_unit_that_nothing_confirms_is_a_warning_until_it_is_given():
    rows = fleet(faults=0).assign(x=lambda rows: np.where(rows.index == 9, 5, 0))
    for unit, warns in ((None, True), ("minutes", False)):
        found = observations_from_frame(rows, columns=HistoryColumns(downtime="x", uptime_unit=unit))
        assert any(notice.is_warning and "--uptime-unit" in notice.message for notice in found.notices) == warns
