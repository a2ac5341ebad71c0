from datetime import date

import numpy as np
import pandas as pd
import pytest

from cashcast import InputError, InputWarning
from cashcast.events import Event
from cashcast.files import ReadOptions, read_events, read_table
from tests.files.samples import save_workbook


def test_columns_are_typed(save):
    with pytest.warns(InputWarning, match="line 6"):
        table = read_table(save("Gas\n\nid;date;x;y\n007;13.01.2024;1.200;0,5\n8;01.02.2024;.;a\nTotal;;1;\n"))
    assert table["id"].tolist() == ["007", "8"]
    assert table["date"].tolist() == [pd.Timestamp("2024-01-13"), pd.Timestamp("2024-02-01")]
    np.testing.assert_array_equal(table["x"], [1200, np.nan])
    assert table["y"].tolist() == ["0,5", "a"]


def test_an_empty_row_among_numbers_is_a_missing_period(save):
    np.testing.assert_array_equal(read_table(save("x,y\n1,1\n\n,\n3,3\n,\n"))["y"], [1, np.nan, 3])
    np.testing.assert_array_equal(read_table(save("y\n1\n\n3\n\n"))["y"], [1, np.nan, 3])


def test_ambiguous_dates_stay_text(save):
    assert read_table(save("when,x\n1/2/2024,1\n1/3/2024,2\n"))["when"].tolist() == ["1/2/2024", "1/3/2024"]


def test_events(save, tmp_path):
    expected = (Event("Payday", date(2024, 1, 25)), Event("Match", date(2024, 2, 3), "007"))
    assert read_events(save("Name,Date,Node\nPayday,25/1/2024,\nMatch,3/2/2024,007\n")) == expected
    rows = [["name", "date", "node"], *([event.name, event.day, event.node] for event in expected)]
    assert read_events(save_workbook(tmp_path / "a.xlsx", Events=rows)) == expected
    assert read_events(save("name,date\nMatch,2/3/2024\n"), ReadOptions(dayfirst=False))[0].day == expected[1].day


@pytest.mark.parametrize(
    ("content", "message"),
    [("name,date\nMatch,2024-02-30\n", "line 2"), ("what,date\nMatch,2024-02-03\n", "name and date")],
)
def test_bad_events_are_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_events(save(content))


def test_an_event_may_have_a_factor(save):
    content = "name;date;Factor\nfair;2024-05-01;1,5\nflood;2024-05-02;Ignore\nmatch;2024-05-03;\n"
    assert [(each.factor, each.ignore) for each in read_events(save(content))] == [
        (1.5, False),
        (None, True),
        (None, False),
    ]
    with pytest.raises(InputError, match=r"line 5.*no factor"):
        read_events(save(content + "fair;2024-05-04;double\n"))
