from datetime import date, datetime
from functools import reduce

import numpy as np
import pandas as pd
import pytest

from cashcast.errors import InputError
from cashcast.settings.forecasting import ForecastSettings
from cashcast.settings.validation import setting_names, validate


def read(*layers):
    return validate(ForecastSettings, *layers)


def test_the_defaults_are_the_documented_ones():
    settings = read()
    chosen = settings.shift.method, settings.select.method, settings.reconcile.method, settings.gaps
    assert chosen == ("likelihood", "auto", "top_down", "auto")


def test_dotted_and_nested_keys_merge_and_a_later_layer_wins():
    shift = read({"shift": {"method": "none", "window": 9}}, {"shift.method": "rolling"}).shift
    assert (shift.method, shift.window) == ("rolling", 9)


def test_every_name_takes_its_own_default():
    defaults = {name: reduce(getattr, name.split("."), read()) for name in setting_names(ForecastSettings)}
    assert read(defaults) == read()


@pytest.mark.parametrize(
    ("key", "given", "value"),
    [
        ("horizon", "7", 7),
        ("horizon", np.int64(7), 7),
        ("calendar.pooled", "false", False),
        ("calendar.countries", {"st. ives": "GB"}, {"st. ives": "GB"}),
        ("as_of", "2024-05-01", date(2024, 5, 1)),
        ("as_of", pd.Timestamp("2024-05-01"), date(2024, 5, 1)),
        ("as_of", np.datetime64("2024-05-01"), date(2024, 5, 1)),
        ("as_of", datetime(2024, 5, 1, 17, 30), date(2024, 5, 1)),
        ("as_of", "20240501", date(2024, 5, 1)),
        *[("freq", given, given[0].upper()) for given in ("daily", "d", "W-SUN", "Weekly", "MS", "ME")],
        *[("cycles", given, (3, 7)) for given in ("3,7", "[3, 7]", [3, 7])],
        ("cycles", 5, (5,)),
    ],
    ids=repr,
)
def test_values_are_read_as_users_write_them(key, given, value):
    assert reduce(getattr, key.split("."), read({key: given})) == value


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        ({"horizn": 7}, "Did you mean 'horizon'"),
        ({"shift": {"methd": "none"}}, "'shift.method'"),
        ({"shift": "none"}, "shift.method"),
        ({"horizon": 0}, "horizon = 0"),
        ({"horizon": 1001}, "1000"),
        ({"gaps": "zeros"}, "'auto', 'unknown' or 'zero'"),
        ({"cycles": "3,0"}, "cycles"),
        ({"shift.change_factor": float("nan")}, "finite"),
        ({"reconcile.method": "middle_out"}, "set reconcile.level"),
        ({"as_of": "0001-01-01"}, "as_of"),
        ({"as_of": "9999-12-31"}, "as_of"),
    ],
    ids=str,
)
def test_a_bad_setting_gets_one_line_with_its_name_and_the_remedy(layer, message):
    with pytest.raises(InputError, match=message) as caught:
        read(layer)
    assert "\n" not in str(caught.value)
