"""Missing values, the ID column and BY groups."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from cashcast import InputError, InputWarning
from cashcast.models.statespace import Options, fit, fit_groups

pytestmark = pytest.mark.filterwarnings("error")

QUICK = Options(differences=[1], estimator="preliminary")


def forecast(table, **keywords):
    return fit(table, ["x", "y"], QUICK, id="t", **keywords).forecast(2)


def test_only_the_first_unbroken_run_is_used(example):
    holed = example.copy()
    holed.loc[[0, 1], "x"] = holed.loc[150, "y"] = np.nan
    with pytest.warns(InputWarning, match="rows 3 to 150. Other rows that hold values: 53"):
        assert_frame_equal(forecast(holed), forecast(example[2:150]))


def test_empty_rows_at_the_ends_lose_nothing(example):
    assert_frame_equal(forecast(example.reindex(range(-2, 205))), forecast(example), check_dtype=False)


def test_rows_are_put_in_the_order_of_the_id(example):
    with pytest.warns(InputWarning, match="sorted"):
        assert_frame_equal(forecast(example[::-1]), forecast(example))


@pytest.mark.parametrize(
    ("frequency", "keywords"),
    [
        ("D", {}),
        ("D", {"interval": "day"}),
        ("B", {}),
        ("B", {"interval": "weekday"}),
        ("W-WED", {}),
        ("2W-SUN", {"interval": "week", "intper": 2}),
        ("MS", {}),
        ("ME", {}),
        ("2ME", {"interval": "month", "intper": 2}),
        ("QS", {"interval": "quarter"}),
        ("6MS", {"interval": "semiyear"}),
        ("YE", {"interval": "year"}),
        ("h", {"interval": "hour"}),
        ("15min", {}),
    ],
)
@pytest.mark.parametrize("zone", [None, "Europe/London"])
def test_dates_go_on_as_they_began(example, frequency, keywords, zone):
    dates = pd.date_range("1990-03-20", periods=203, freq=frequency, tz=zone)
    assert forecast(example.assign(t=dates[:-2]), **keywords)["t"].tolist() == dates.tolist()


@pytest.mark.parametrize("written", [lambda d: d.strftime("%Y-%m-%d"), lambda d: d.date, lambda d: d.to_period("D")])
def test_dates_may_be_text_objects_or_periods(example, written):
    dates = pd.date_range("2020-01-01", periods=203)
    assert forecast(example.assign(t=written(dates[:-2])))["t"].tolist() == dates.tolist()


def test_numbers_go_on_by_their_step_or_by_intper(example):
    assert forecast(example.assign(t=5 * example.t))["t"].tail(2).tolist() == [1005, 1010]
    assert forecast(example.assign(t=example.t / 4))["t"].tail(2).tolist() == [50.25, 50.5]
    assert forecast(example, intper=3)["t"].tail(2).tolist() == [203, 206]


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        ([f"p{t}" for t in range(201)], "neither numbers nor dates"),
        ([*range(100), *range(103, 204)], "goes from 99 to 103"),
        (pd.date_range("2020-01-01", periods=202).delete(9), "goes from 2020-01-09 to 2020-01-11"),
    ],
)
def test_ids_with_no_step_are_kept_and_not_continued(example, ids, message):
    with pytest.warns(InputWarning, match=message):
        found = forecast(example.assign(t=ids))["t"]
    assert found[:201].tolist() == list(ids)
    assert found[201:].isna().all()


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda d: d.assign(t=d.t // 2), {}, "holds 0 more than once"),
        (lambda d: d.assign(t=d.t.where(d.t != 4)), {}, "empty in row 5"),
        (lambda d: d, {"interval": "day"}, "needs an id of dates"),
        (lambda d: d, {"interval": "days"}, "Did you mean 'day'"),
        (lambda d: d.assign(t=pd.bdate_range("2020-01-01", periods=201)), {"interval": "day"}, "01-03 to 2020-01-06"),
        (lambda d: d.assign(x=d.x.astype(object).where(d.t != 6, "n/k")), {}, "'n/k' in row 7"),
        (lambda d: d.assign(x=d.x.where(d.t != 6, np.inf)), {}, "'inf' in row 7"),
        (lambda d: d.assign(x=pd.Timestamp("2020-01-01")), {}, "columns of numbers"),
        (lambda d: d.assign(x=np.nan), {}, "No row has a value"),
        (lambda d: d[:0], {}, "No row has a value"),
        (lambda d: d[:1], {}, "Too few"),
        (lambda d: d.rename(columns={"y": "Y"}), {}, "Did you mean 'Y'"),
        (lambda d: d[["t", "x", "y", "y"]], {}, "more than one column 'y'"),
        (lambda d: d.to_numpy(), {}, "Give a pandas DataFrame"),
    ],
)
def test_a_bad_table_is_explained(example, change, keywords, message):
    with pytest.raises(InputError, match=message):
        forecast(change(example), **keywords)


def test_a_column_has_one_role_and_one_name(example):
    with pytest.raises(InputError, match="named twice"):
        fit(example, ["x", "t"], id="t")
    with pytest.raises(InputError, match="two columns called 'x_se'"):
        fit(example.rename(columns={"y": "x_se"}), ["x", "x_se"], QUICK).forecast()


def test_groups_are_fitted_apart_and_one_failure_spares_the_rest(example):
    parts = {"007": example, None: example[:120], "flat": example.assign(x=1.0)}
    table = pd.concat([part.assign(atm=atm) for atm, part in parts.items()]).sort_values("t", kind="stable")
    with pytest.warns(InputWarning, match="atm=flat is left out. 'x' is constant"):
        fits = fit_groups(table, ["x", "y"], QUICK, by="atm", id="t")
    assert len(fits) == 2
    for fitted, part in zip(fits.values(), parts.values(), strict=False):
        assert_frame_equal(fitted.forecast(2), forecast(part))


def test_rows_with_no_group_are_a_group(example):
    with pytest.raises(InputError, match=r"region=3, atm=\(none\): Too few"):
        fit_groups(example[:3].assign(region=3.0, atm=None), ["x", "y"], by=["region", "atm"])


def test_it_is_an_error_if_no_group_can_be_fitted(example):
    with pytest.raises(InputError, match=r"No group could be fitted\. t=0: Too few"):
        fit_groups(example, ["x", "y"], by="t")
