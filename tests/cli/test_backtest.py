import pandas as pd
import pytest

from cashcast.settings.operations import Settings
from cashcast.tasks.backtesting import variants
from cashcast.tasks.refills.own_replay import own_replay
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
        ("--compare refill.intrest=0.3", "refill.interest"),
    ],
)
def test_bad_input_stores_no_run(cashcast, words, message):
    store = filled("cashcast.db")
    assert message in cashcast(f"backtest {words}", status=2).err
    assert store.runs() == []


def test_a_what_if_is_replayed_beside_the_settings_and_never_passes_for_the_plans_saving(cashcast):
    store = filled("cashcast.db")
    ids = pd.concat(store.history())["series_id"].unique()
    pd.DataFrame({"series_id": ids, "balance": 1e4, "capacity": 2e5, "larger": 4e5}).to_csv("atms.csv", index=False)
    cashcast("run --machines atms.csv")
    orders, replay = view("sqlite:///cashcast.db", "orders"), "backtest --origins 1 --set refill.replay_weeks=2"
    dear, larger = "refill.interest=0.3", 'refill.columns={capacity="larger"}'

    shown = cashcast(f"{replay} --machines atms.csv --compare {dear} --compare", larger)
    own = store.runs("backtest")[0]
    costs = store.read("refill_scores", own.id).query("policy == 'cashcast'").set_index("variant")["cost"]
    assert shown.out.index("The plan ") < shown.out.index("Policy") < shown.out.index("RMSSE")
    assert f"+{costs[dear] - costs['cashcast']:,.0f}" in shown.out
    assert set(store.read("scores", own.id)["variant"]) == {"cashcast", "seasonal naive"}
    assert store.read("machine_scores", own.id).groupby("variant")["capacity"].max()[larger] == 4e5

    cashcast(f"{replay} --machines atms.csv --set {dear}")
    assert own_replay(store, store.published_run()).run.id == own.id
    pd.testing.assert_frame_equal(view("sqlite:///cashcast.db", "orders"), orders)
    cashcast("refills --machines atms.csv --set refill.visit_cost=150")
    assert own_replay(store, store.published_run()) is None
