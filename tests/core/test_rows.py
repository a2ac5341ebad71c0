from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from cashcast.frames import observations_from_frame
from cashcast.frequency import day_date
from cashcast.settings.columns import HistoryColumns


def read(rows, levels=(), until=None, lenient=False, **options):
    return observations_from_frame(
        pd.DataFrame(rows, columns=["series_id", "date", "value", *levels]),
        levels,
        until,
        columns=HistoryColumns(**options),
        lenient=lenient,
    )


def cells(found):
    rows = zip(found.series, found.days, found.values, strict=True)
    return {(found.ids[s], str(day_date(d))): None if np.isnan(v) else v for s, d, v in rows}


DAYS = ["2024-03-30", "2024-03-31", "2024-04-01"]
STAMPS = pd.to_datetime(DAYS)


@pytest.mark.parametrize(
    ("column", "given"),
    [
        ("series_id", [7, 7, 7]),
        ("series_id", [7.0, 7, "7"]),
        ("series_id", pd.Categorical(["7"] * 3, categories=["unused", "7"])),
        ("series_id", pd.array([7] * 3, "Int64")),
        ("date", STAMPS),
        ("date", STAMPS.as_unit("s")),
        ("date", STAMPS.date),
        ("date", STAMPS.to_period("D")),
        ("date", STAMPS.tz_localize("Europe/Berlin")),
        ("date", pd.array(STAMPS.date, "date32[pyarrow]")),
        ("date", pd.Categorical(DAYS)),
        ("date", [20240330, 20240331, 20240401]),
        ("date", ["2024-03-30T00:00+01:00", datetime(2024, 3, 31), "2024-04-01 00:00:00+02"]),
        ("value", [Decimal(1), None, Decimal("3.0")]),
        ("value", pd.array([1, None, 3], "Int32")),
        ("value", pd.array([1, None, 3], "double[pyarrow]")),
        ("value", ["1", "NA", " 3.0"]),
    ],
)
def test_any_reasonable_dtype_reads_the_same(column, given):
    frame = pd.DataFrame({"series_id": "7", "date": DAYS, "value": [1, np.nan, 3]} | {column: given})
    found = observations_from_frame(frame)
    assert cells(found) == {("7", DAYS[0]): 1, ("7", DAYS[1]): None, ("7", DAYS[2]): 3}
    assert (found.ids, found.transactions, found.notices) == (("7",), False, ())


def test_ids_stay_distinct_and_as_written():
    ids = ("007", "7", "NA", "null", "total", "a/b", "Zürich", "atm", "ATM")
    assert read([(each, DAYS[0], 1) for each in ids]).ids == ids


FAULTS = [
    ((None, DAYS[1], 1), "id is missing"),
    ((" ", DAYS[1], 1), "id is missing"),
    (("x" * 256, DAYS[1], 1), "255 characters"),
    (("b", "2024-02-30", 1), "2024-02-30"),
    (("b", "today", 1), "unreadable"),
    (("b", None, 1), "missing"),
    (("b", "1900-01-01", 1), "outside the limits"),
    (("b", "2999-01-01", 1), "outside the limits"),
    (("a", DAYS[1], np.inf), "not a number"),
    (("a", DAYS[1], "lots"), "'lots'"),
]


@pytest.mark.parametrize(("row", "cause"), FAULTS)
def test_a_bad_row_is_an_error_or_is_set_aside(row, cause):
    rows = [("a", DAYS[0], 5), row]
    with pytest.raises(InputError, match=f"row 1.*{cause}"):
        read(rows)
    found = read(rows, lenient=True)
    assert found.ids == ("a",)
    assert np.nansum(found.values) == 5
    assert [(notice.kind, cause in notice.message) for notice in found.notices] == [("set_aside", True)]


def test_equal_rows_collapse_with_a_warning():
    found = read([("a", DAYS[0], 5), ("b", DAYS[0], 6), ("a", DAYS[0], 5)])
    assert cells(found) == {("a", DAYS[0]): 5, ("b", DAYS[0]): 6}
    assert [notice.kind for notice in found.notices] == ["duplicate"]


def test_different_values_on_one_day_are_refused_summed_or_unknown():
    rows = [("a", DAYS[0], 5), ("a", DAYS[0], 6), ("a", DAYS[1], 1)]
    with pytest.raises(InputError, match=r"'a'.*2024-03-30, 5 and 6.*--transactions"):
        read(rows)
    assert cells(read(rows, transactions=True)) == {("a", DAYS[0]): 11, ("a", DAYS[1]): 1}
    assert cells(read(rows, lenient=True)) == {("a", DAYS[0]): None, ("a", DAYS[1]): 1}


def test_several_times_of_day_are_transactions_on_the_local_day():
    rows = [("a", "2024-03-31T23:30Z", 20), ("a", "2024-03-31T23:30Z", 20), ("a", "2024-03-31T09:00Z", 1)]
    assert read(rows).transactions
    assert cells(read(rows)) == {("a", DAYS[1]): 41}
    assert cells(read(rows, timezone="Europe/London")) == {("a", DAYS[1]): 1, ("a", DAYS[2]): 40}


def test_two_parents_are_an_error_or_the_latest_wins():
    rows = [("a", DAYS[1], 1, "north"), ("a", DAYS[0], 1, "south"), ("a", DAYS[2], 1, None)]
    with pytest.raises(InputError, match=r"'a'.*'south'.*'north'"):
        read(rows, ["region"])
    assert read(rows, ["region"], lenient=True).paths == (("north",),)
    assert read(rows, ["region"], until=date(2024, 3, 30)).paths == (("south",),)


def test_no_parent_is_a_warning():
    found = read([("a", DAYS[0], 1, "north"), ("b", DAYS[0], 1, "")], ["region"])
    assert found.paths == (("north",), (None,))
    assert "(none)" in found.notices[0].message


def test_an_unknown_column_names_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'values'"):
        observations_from_frame(pd.DataFrame(columns=["series_id", "date", "values"]))


def test_no_rows_give_no_series():
    assert read([], ["region"]).ids == ()


@pytest.mark.parametrize("span", [5, 20_000])
def test_sums_match_a_plain_group_by(span):
    random = np.random.default_rng(span)
    days = random.choice(random.integers(0, span, 30), 500).astype("M8[D]")
    frame = pd.DataFrame({"series_id": random.choice(list("abc"), 500), "date": days, "value": random.normal(size=500)})
    sums = frame.groupby(["series_id", days.astype(str)])["value"].sum()
    assert cells(observations_from_frame(frame, columns=HistoryColumns(transactions=True))) == pytest.approx(
        sums.to_dict()
    )
