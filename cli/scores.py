"""A backtest's scores as tables."""

import pandas as pd

from cashcast.cli.console import say, say_table
from cashcast.cli.replays import say_replay
from cashcast.cli.summaries import show_stored_notices
from cashcast.pipeline.backtest import ALL, NAIVE
from cashcast.policies import REFERENCE
from cashcast.report.wording import count
from cashcast.results import SERIES, TOTAL
from cashcast.runs import Run
from cashcast.settings.operations import Settings
from cashcast.tasks.databases import open_store

_MEASURES = {
    "wape": ("WAPE", "{:.1%}"),
    "rmsse": ("RMSSE", "{:.3f}"),
    "bias": ("Bias", "{:+.1%}"),
    "quantile_loss": ("Q loss", "{:.3f}"),
    "cover90": ("Cover 90", "{:.0%}"),
    "cash_cover95": ("Cash 95", "{:.0%}"),
}
_KEY = """\
WAPE, RMSSE and quantile loss: lower is better. Bias: positive is too high.
Cover 90: actuals from q05 to q95. Cash 95: refill cycles that the 95% cash need covered."""


def summarise_backtest(run: Run, settings: Settings) -> None:
    assert run.frequency is not None
    assert run.horizon is not None
    store = open_store(settings)
    show_stored_notices(store, run)
    say_replay(store.read("refill_scores", run.id), store.read("machine_scores", run.id))
    scores = store.read("scores", run.id)
    order = pd.DataFrame(
        {
            "level": scores["level"].map([TOTAL, *run.levels, SERIES].index),
            "horizon": pd.to_numeric(scores["horizon"].str.split("-").str[0], errors="coerce"),
            "method": scores["method"],
            "variant": scores["variant"].map(lambda name: (name == NAIVE) - (name == REFERENCE)),
        }
    )
    scores = scores.loc[order.sort_values(order.columns.tolist(), kind="stable").index]
    any_horizon, any_method, series = scores["horizon"] == ALL, scores["method"] == ALL, scores["level"] == SERIES

    say(f"Backtest {run.id}: forecasts of {count(run.horizon, run.frequency.noun)}, scored up to {run.as_of}.")
    _say_scores("Level", scores[any_horizon & any_method], "level")
    bands = any_horizon if any_horizon.all() else ~any_horizon  # a short horizon is not divided
    _say_scores(f"{run.frequency.noun.title()}s ahead", scores[series & bands & any_method], "horizon")
    _say_scores("Method", scores[series & any_horizon & ~any_method], "method")
    say(f"\n{_KEY}\nThe last two tables are of the series. All the scores are in {store}:")
    say("  cashcast export --what scores --out scores.csv")


def _say_scores(heading: str, scores: pd.DataFrame, group: str) -> None:
    names = [name for name, _ in _MEASURES.values()]
    rows = [
        [
            str(row[group]),
            str(row["variant"]),
            *("" if pd.isna(row[column]) else form.format(row[column]) for column, (_, form) in _MEASURES.items()),
        ]
        for row in scores.to_dict("records")
    ]
    say("")
    say_table([heading, "Forecaster", *names], rows, numeric=names, long="Forecaster")
