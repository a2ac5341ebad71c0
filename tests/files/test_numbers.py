from datetime import date, timedelta

import numpy as np
import pytest

from cashcast import InputError
from tests.files.samples import HEADER, text


def column(*values):
    return text([HEADER, *(["a", date(2010, 1, 1) + timedelta(n), value] for n, value in enumerate(values))], "\t")


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1.234,50", 1234.5),
        ("1,234.50", 1234.5),
        ("1 234", 1234),
        ("1\u202f234,5", 1234.5),
        ("1’234.50", 1234.5),
        ("1,23,400", 123400),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("£1,200", 1200),
        ("-£1,200", -1200),
        ("$ (1,200.00)", -1200),
        ("12,5 €", 12.5),
        ("EUR 12", 12),
        ("Rs. 1,200", 1200),
        ("(50)", -50),
        ("50-", -50),
        ("−50", -50),
        ("+.5", 0.5),
        ("1.5E+3", 1500),
        ("１２", 12),
    ],
)
def test_spellings(read, written, value):
    assert read(column(written, 7)).values == [value, 7]


@pytest.mark.parametrize("mark", ["", "NA", "#N/A", "-", ".", "n/a", "NaN", "NULL"])
def test_unknown_values(read, mark):
    assert read(column(1, mark, 2)).values == [1, None, 2]


@pytest.mark.parametrize(
    "written", ["lots", "inf", "-Infinity", "1e999", "12%", "1.2k", "1,2,3", "12 34", "(-5)", "(5", "0x1F"]
)
def test_other_text_names_its_line_and_column(read, written):
    with pytest.raises(InputError, match="line 3, column 'cash'") as error:
        read(column(1, written, 2))
    assert written in str(error.value)


def test_where_both_fit_a_point_is_decimal_and_that_is_printed(read):
    found = read(column("21.499", "1,200"))
    assert found.values == [21.499, 1200]
    assert "--decimal" in found.understood
    assert read(column("21.499", "1,200"), decimal=",").values == [21499, 1.2]


def test_another_column_can_show_the_decimal_mark(read):
    assert read("atm;date;cash;fee\na;2024-01-01;1.200;0,5\n").values == [1200]


def test_the_last_row_decides_for_the_first(read, small_blocks):
    assert read(column(*["1.200"] * 4000, "0,5")).values == [1200] * 4000 + [0.5]


def test_two_decimal_marks_are_refused(read, small_blocks):
    with pytest.raises(InputError, match=r"line 1003.*'1,5'.*line 2.*'2.5'"):
        read(column("2.5", *[1] * 1000, "1,5"))
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        read(column("2.5"), decimal=",")


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_any_number_survives_any_convention(read, marks):
    random = np.random.default_rng(0)
    values = (random.normal(size=300) * 10.0 ** random.integers(0, 10, 300)).round(2)
    written = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    assert read(column(*written)).values == list(values)
