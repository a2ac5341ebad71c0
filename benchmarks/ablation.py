"""What each part of the pipeline is worth on the public data sets. Lower is better.

    python benchmarks/ablation.py [--origins N] [--variant NAME ...] [SET ...]

The sets and their sets.json are in $CASHCAST_DATA, by default ../shared/data. Each score is a mean over origins.

RMSSE        the mean's error over the size of the history's one-step changes, averaged over series
WQL          twice the mean pinball loss at the nine deciles, over the sum of the actuals
upper RMSSE  the same as RMSSE for the sums at each level above the series, averaged over levels
"""

import argparse
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_table import print_table

import cashcast

DATA = Path(os.environ.get("CASHCAST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
VARIANTS: dict[str, dict[str, object]] = {
    "defaults": {},
    "no calendar": {"calendar.enabled": False},
    "no pooling": {"calendar.pooled": False},
    "no trim": {"shift.method": "none"},
    "rolling trim": {"shift.method": "rolling"},
    "top-down by history": {"reconcile.shares": "historical"},
    "middle-out": {"reconcile.method": "middle_out"},
    "bottom-up": {"reconcile.method": "bottom_up"},
    "MinT": {"reconcile.method": "mint"},
    "Croston alone": {"select.method": "croston"},
    "state space alone": {"select.method": "statespace"},
    "pattern alone": {"select.method": "pattern"},
}


@dataclass(frozen=True)
class DataSet:
    name: str
    freq: str
    horizon: int
    origins: list[str]
    levels: list[str]
    country: str | None

    @cached_property
    def history(self) -> pd.DataFrame:
        text = dict.fromkeys(["series_id", *self.levels], str)
        return pd.read_csv(DATA / f"{self.name}.csv.gz", dtype=text, parse_dates=["date"])

    @cached_property
    def actuals(self) -> dict[str, pd.DataFrame]:
        """For each level, dates by nodes. A set with no hierarchy has only its series."""
        rows = self.history
        nodes = {"total": pd.Series("total", rows.index)} if self.levels else {}
        for depth, level in enumerate(self.levels):
            nodes[level] = nodes[self.levels[depth - 1]] + "/" + rows[level] if depth else rows[level]
        nodes["series"] = rows["series_id"]
        return {
            level: rows.pivot_table("value", "date", names.to_numpy(), "sum").asfreq(self.freq)
            for level, names in nodes.items()
        }


def scores_at(data: DataSet, origin: str, settings: Mapping[str, object]) -> dict[str, float]:
    """A series with no forecast counts as a forecast of zero."""
    result = cashcast.forecast(data.history, data.horizon, data.levels, data.country, settings, as_of=origin)
    rmsse, scores = {}, {}
    for level, table in data.actuals.items():
        own = (
            result.forecasts[result.forecasts["level"] == level]
            .drop(columns="level")
            .pivot(index="date", columns="node")
        )
        actual, steps = table.reindex(own.index), table.loc[:origin].diff().pow(2).mean()

        def errors(column: str, own: pd.DataFrame = own, actual: pd.DataFrame = actual) -> pd.DataFrame:
            return actual - own[column].reindex(columns=actual.columns, fill_value=0)

        rmsse[level] = (errors("mean").pow(2).mean() / steps.where(steps > 0)).pow(0.5).mean()
        if level == "series":
            misses = {percent / 100: errors(f"q{percent}").to_numpy() for percent in range(10, 100, 10)}
            losses = [np.nansum(miss * (share - (miss < 0))) for share, miss in misses.items()]
            scores = {"RMSSE": rmsse.pop(level), "WQL": 2 * np.mean(losses) / np.nansum(actual.abs())}
    return scores | ({"upper RMSSE": np.mean(list(rmsse.values()))} if rmsse else {})


def rows(data: DataSet, variants: list[str], origins: int | None) -> Iterator[list[str]]:
    """Each score, and its change from the defaults'. Middle-out keeps the set's middle level, if it has any."""
    defaults = None
    for name in dict.fromkeys(["defaults", *variants]):
        settings = VARIANTS[name]
        if settings.get("reconcile.method") == "middle_out":
            if not data.levels:
                continue
            settings = settings | {"reconcile.level": data.levels[(len(data.levels) - 1) // 2]}
        scores = pd.DataFrame([scores_at(data, each, settings) for each in data.origins[-(origins or 0) :]]).mean()
        if defaults is None:
            defaults = scores
            yield [name, *(f"{score:.4f}" for score in scores)]
        else:
            yield [name, *(f"{score:.4f} ({score / defaults[key] - 1:+.1%})" for key, score in scores.items())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help="by default all")
    parser.add_argument("--variant", action="append", choices=VARIANTS, help="by default all")
    parser.add_argument("--origins", type=int, help="only the latest so many of each set")
    options = parser.parse_args()
    if not (DATA / "sets.json").is_file():
        parser.error(f"there is no sets.json in {DATA}: set CASHCAST_DATA")
    described = json.loads((DATA / "sets.json").read_text())
    if set(options.sets) - set(described):
        parser.error(f"choose sets from {', '.join(described)}")
    warnings.simplefilter("ignore", cashcast.InputWarning)
    for name in options.sets or described:
        data = DataSet(name, **described[name])
        header = [name, "RMSSE", "WQL", *(["upper RMSSE"] if data.levels else [])]
        print_table(header, rows(data, options.variant or list(VARIANTS), options.origins))


if __name__ == "__main__":
    main()
