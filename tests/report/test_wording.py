from math import nan

import pytest

from cashcast.report import wording


@pytest.mark.parametrize(
    ("value", "in_full", "rounded"),
    [
        (0.0, "0", "0"),
        (-0.0, "0", "0"),
        (0.0012345, "0.00123", "0.00123"),
        (12.345, "12.3", "12.3"),
        (99.99, "100", "100"),
        (-1234.4, "−1,234", "−1,230"),
        (999_999.0, "999,999", "1.00M"),
        (123_456_789.0, "123,456,789", "123M"),
        (-2.6e9, "−2,600,000,000", "−2.60B"),
        (1.234e20, "1.23e+20", "1.23e+20"),
        (1.234e-7, "1.23e-07", "1.23e-07"),
        (nan, "–", "–"),
    ],
)
def test_amounts_read_well_at_any_scale(value, in_full, rounded):
    assert (wording.amount(value), wording.rounded(value)) == (in_full, rounded)


def test_only_small_shares_get_a_decimal():
    assert [wording.percent(share) for share in (0.042, 0.0996, 12.5, nan)] == ["4.2%", "10%", "1,250%", "–"]
    assert [wording.percent(share, signed=True) for share in (0.02, -0.3, -1e-9)] == ["+2.0%", "−30%", "+0.0%"]
