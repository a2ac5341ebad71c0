import pandas as pd
import pytest

from cashcast.settings.operations import Settings
from cashcast.tasks.backtesting import variants
from tests.commands import filled, view

MIDDLE = "reconcile.method=middle_out reconcile.level=city"


def test_prints_and_stores_each_variant_beside_seasonal_naive_and_leaves_the_views(cashcast):
    filled("cashcast.db")
    shown = cashcast("backtest --origins 2 --horizon 7 --compare", MIDDLE)
    assert view("sqlite:///cashcast.db", "forecasts").empty

    cashcast("export --what scores --out scores.csv")
    scores = pd.read_csv("scores.csv").query("level == 'series' and horizon == 'all' and method == 'all'")
    printed = [line for line in shown.out.splitlines() if line.startswith("series")]
    for line, variant in zip(printed, ["cashcast", MIDDLE, "seasonal naive"], strict=True):
        assert variant in line
        assert f"{scores.set_index('variant')['rmsse'][variant]:.3f}" in line
    assert len([line for line in shown.out.splitlines() if line.startswith("all ")]) == 3  # a week has no bands


def test_a_comparison_may_change_several_settings():
    _, changed = variants(Settings(country="GB"), ['cycles=3,7, country= calendar.countries={a="DE", b="FR"}'])
    assert changed.settings.calendar.countries == {"a": "DE", "b": "FR"}
    assert (changed.settings.cycles, changed.settings.country) == ((3, 7), None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--origins 0", "origins"),
        ("--horizon 300", "too short"),
        ("--compare shift.metod=none", "shift.method"),
        ("--compare horizon=3", "could not be compared"),
    ],
)
def test_bad_input_stores_no_run(cashcast, words, message):
    store = filled("cashcast.db")
    assert message in cashcast(f"backtest {words}", status=2).err
    assert store.runs() == []
