import warnings
from datetime import date

import pandas as pd
import pytest

from cashcast.errors import InputError, InputWarning
from cashcast.events import Event, events_from_frame

DAY = date(2024, 5, 1)


@pytest.mark.parametrize(
    "day", [DAY, "2024-05-01", "2024-05-01 18:30", pd.Timestamp("2024-05-01 00:30+05:30"), 20240501], ids=repr
)
def test_a_date_is_the_day_as_written(day):
    assert events_from_frame(pd.DataFrame({" Name": ["fair"], "DATE": [day]})) == (Event("fair", DAY),)


def test_offsets_may_differ_across_a_clock_change():
    frame = pd.DataFrame({"name": "fair", "date": ["2024-01-01T00:00+00:00", "2024-05-01T00:00+01:00"]})
    assert [event.day for event in events_from_frame(frame)] == [date(2024, 1, 1), DAY]


@pytest.mark.parametrize(
    ("nodes", "expected"), [(["007", "", None], ["007", None, None]), ([7, None, 12], ["7", None, "12"])]
)
def test_a_node_is_named_as_its_series_is_and_a_blank_one_means_everyone(nodes, expected):
    frame = pd.DataFrame({"name": "fair", "date": DAY, "node": nodes})
    assert [event.node for event in events_from_frame(frame)] == expected


def test_no_rows_are_no_events():
    assert events_from_frame(pd.DataFrame(columns=["name", "date"])) == ()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"names": ["fair"], "date": [DAY]}, "'names'"),
        ({"name": ["fair"], "date": ["1/5/2024"]}, "1/5/2024.*YYYY-MM-DD"),
        ({"name": ["fair", None], "date": [DAY, DAY]}, "row 2.*name is missing"),
        ({"name": [" "], "date": [DAY]}, "row 1.*name is missing"),
        ({"name": ["fair"], "Name": ["fete"], "date": [DAY]}, "name"),
    ],
)
def test_a_bad_event_is_named(columns, message):
    with pytest.raises(InputError, match=message):
        events_from_frame(pd.DataFrame(columns))


def test_an_unused_column_is_a_warning_since_it_may_name_the_machine():
    closure = pd.DataFrame({"name": ["works"], "date": "2024-12-28", "atm": "001", "factor": 0})
    with pytest.warns(InputWarning, match="not used: 'atm'. If one is the 'node', rename it"):
        events_from_frame(closure)
    with warnings.catch_warnings(action="error"):
        (event,) = events_from_frame(closure.rename(columns={"atm": "node"}).assign(remark="new roof"))
    assert event.node == "001"
