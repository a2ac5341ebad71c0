"""Real runs for the report's tests, and what a written report holds."""

import json
import re
from datetime import date

import numpy as np
import pandas as pd

from cashcast.frames import observations_from_frame
from cashcast.pipeline.run import run
from cashcast.settings.forecasting import ForecastSettings
from cashcast.sql import Store
from cashcast.tasks.monitoring.accuracy import measure_accuracy

AS_OF = date(2024, 12, 15)
HOSTILE = (
    "</script><script>window.hit=1</script>",
    "<img src=x onerror=window.hit=1>",
    '<a href="data:,">a</a><b>b</b><br>',
    "<!--<script>",
    "\"'&amp; %{y} {{ 7*7 }} ${1}",
    "a/b#c?d=e&level=%41+ ",
    "__proto__",
    "total",
    "007",
    "7",
    "Kadıköy Straße, Łódź",
)
HOSTILE_EVENT = '<a href="data:,">fair</a>&lt;'
HOSTILE_LEVEL = "<i>area</i>"


def history(series, freq="D", end=AS_OF):
    """Long rows from values by id. Each series ends on `end`, and has no row where it is NaN."""
    frames = [
        pd.DataFrame(
            {"series_id": name, "date": pd.date_range(end=end, periods=len(values), freq=freq), "value": values}
        )
        for name, values in series.items()
    ]
    return pd.concat(frames, ignore_index=True).dropna()


def busy(level, seed, periods=420):
    weekly = np.resize([1.0, 0.9, 0.9, 1.1, 1.5, 1.0, 0.6], periods)
    return np.round(level * weekly * np.random.default_rng(seed).normal(1, 0.06, periods))


def troubled():
    """A machine for each thing that can want attention, named after it, among 20 untroubled ones."""
    series = {f"ATM{number}": busy(1000 + 10 * number, number) for number in range(1, 21)}
    names = ("shifted", "shifted long ago", "down", "was down", "outlier", "stopped", "removed", "noisy")
    series |= {name: busy(1000, seed) for seed, name in enumerate(names, 100)}
    series["shifted"][-35:] *= 2
    series["shifted long ago"][-250:] *= 2
    series["down"][-5:] = 0
    series["was down"][-9:-6] = 0
    series["outlier"][-3] = 100_000
    series["stopped"][-30:] = 0
    series["removed"][-100:] = np.nan
    series["noisy"] *= np.random.default_rng(0).uniform(0.4, 1.6, 420)
    series["new"] = busy(1000, 0, 7)
    series["quiet"] = np.resize([0.0, 0, 0, 0, 50, 0, 0, 0, 0, 0, 0, 80, 0, 0, 0], 420)
    rows = history(series)
    in_north = rows["series_id"].str.startswith("ATM")
    return rows.assign(region=np.where(in_north, "north", "south"), city=np.where(in_north, "leeds", "bath"))


def stored(folder, rows):
    store, levels = Store.open(folder / "store.db"), tuple(rows.columns[3:])
    store.ingest([observations_from_frame(rows, levels)], levels)
    return store


def forecast(store, events=(), **given):
    """The results of a run, scored against the earlier ones as the flow does it."""
    earlier, outcome = store.runs("forecast"), run(store.source(), ForecastSettings(workers=1, **given), events)
    run_id = store.start_run("forecast", {})
    for results in (*(chunk.take() for chunk in outcome.chunks), outcome.fleet):
        store.save(run_id, results)
    measure_accuracy(store, finish(store, run_id, outcome.setup.timeline), earlier)
    return store.results(run_id)


def finish(store, run_id, timeline):
    levels = store.source().levels
    return store.finish_run(
        run_id, as_of=timeline.as_of, frequency=timeline.frequency, levels=levels, horizon=timeline.horizon
    )


def embedded(path):
    """The rows of a report as a frame, with a column that says whether each is charted."""
    data = json.loads(re.search(r'<script id="data".*?>(.*?)</script>', path.read_text("utf-8"), re.DOTALL)[1])
    rows = pd.DataFrame(data["rows"], columns=data["columns"])
    return rows.assign(charted=rows.index < len(data["details"]))
