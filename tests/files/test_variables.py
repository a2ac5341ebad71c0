import numpy as np
import pandas as pd
import pytest

from cashcast import InputWarning
from cashcast.files import read_table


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
