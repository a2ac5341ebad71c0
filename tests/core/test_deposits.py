import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from cashcast.frames import frame_of, observations_from_frame
from cashcast.settings.columns import HistoryColumns

NAN = np.nan


def read(rows, **columns):
    frame = pd.DataFrame(rows, columns=["series_id", "date", "value", "in"])
    frame["date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame["date"], "D")
    found = observations_from_frame(frame, columns=HistoryColumns(deposits="in", **columns))
    return frame_of(found, ())[["value", "deposits"]].to_numpy().tolist(), [each.message for each in found.notices]


def test_a_transaction_is_a_payout_or_a_deposit():
    rows = [("a", 0.1, 20, None), ("a", 0.2, None, 50), ("a", 0.3, None, 5), ("a", 1.1, None, 7), ("a", 2.1, 9, None)]
    amounts, notices = read(rows)
    np.testing.assert_equal(amounts, [[20, 55], [0, 7], [9, NAN]])
    assert not notices


def test_an_empty_payout_is_unknown_unless_the_machine_only_takes_deposits():
    rows = [("a", 0, 20, 1), ("a", 1, None, 2), ("t", 0, None, 3), ("t", 1, None, None), ("t", 2, None, 4)]
    amounts, (notice,) = read([*rows, ("t", 3, None, None)])
    np.testing.assert_equal(amounts, [[20, 1], [NAN, 2], [0, 3], [0, NAN], [0, 4], [NAN, NAN]])
    assert "never a payout" in notice


def test_two_deposits_for_one_day_are_not_guessed_at():
    rows = [("a", 0, 0, 10), ("a", 0, 0, 20)]
    with pytest.raises(InputError, match=r"different deposits on 2024-01-01, 10 and 20.*--transactions"):
        read(rows)
    assert read(rows, transactions=True)[0] == [[0, 30]]


def test_either_amount_may_be_written_with_a_minus():
    assert read([("a", 0, -20, 5)], negate=True) == ([[20, 5]], [])
    amounts, (notice,) = read([("a", 0, 20, -5), ("a", 1, 20, -6)])
    assert amounts == [[20, 5], [20, 6]]
    assert "minus sign" in notice
    assert read([("a", 0, 20, 5), ("a", 1, 20, -5)]) == ([[20, 5], [20, -5]], [])
