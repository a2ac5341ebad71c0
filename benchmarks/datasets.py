"""The public data sets, and the origins that each is forecast from. tidy.py makes their files."""

import argparse
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

FOLDER = Path(os.environ.get("CASHCAST_DATA", Path(__file__).resolve().parents[1] / "build" / "data"))


@dataclass(frozen=True, eq=False)
class DataSet:
    """`freq` is pandas' name for it. `levels` are listed top first. `predictors` are columns known ahead."""

    name: str
    horizon: int
    origins: pd.DatetimeIndex
    country: str | None = None
    levels: tuple[str, ...] = ()
    freq: str = "D"
    predictors: tuple[str, ...] = ()

    @property
    def file(self) -> Path:
        return FOLDER / f"{self.name}.csv.gz"

    @cached_property
    def history(self) -> pd.DataFrame:
        text = dict.fromkeys(["series_id", *self.levels], str)
        return pd.read_csv(self.file, dtype=text, parse_dates=["date"])

    @cached_property
    def actuals(self) -> pd.DataFrame:
        """Dates by series, NaN where unknown."""
        return self.history.pivot(index="date", columns="series_id", values="value").asfreq(self.freq)

    @cached_property
    def ancestors(self) -> dict[str, pd.Series]:
        """For each level above the series, the node that each is under. A set with no hierarchy has none."""
        named = self.history.groupby("series_id")[list(self.levels)].first()
        paths = {"total": pd.Series("total", named.index)} if self.levels else {}
        for above, level in zip((None, *self.levels), self.levels, strict=False):
            paths[level] = paths[above] + "/" + named[level] if above else named[level]
        return paths

    def summed(self, by_series: pd.DataFrame, level: str) -> pd.DataFrame:
        """Dates by series, as dates by the nodes of a level."""
        return by_series.T.groupby(self.ancestors[level]).sum().T

    def known_at(self, origin: pd.Timestamp) -> pd.DataFrame:
        """The rows up to an origin and, if there are predictors, those of the horizon without their values."""
        rows = self.history[self.history["date"] <= (self.future(origin)[-1] if self.predictors else origin)]
        return rows.assign(value=rows["value"].where(rows["date"] <= origin))

    def future(self, origin: pd.Timestamp) -> pd.DatetimeIndex:
        return pd.date_range(origin, periods=self.horizon + 1, freq=self.freq, name="date")[1:]


def _every(step: str, first: str, count: int) -> pd.DatetimeIndex:
    return pd.date_range(first, periods=count, freq=step)


ATM_FLEETS = (
    DataSet("nn5", 56, pd.to_datetime(["1997-03-09", "1997-08-10", "1997-11-30", "1998-01-25"]), "GB-ENG"),
    DataSet("atm_india", 28, _every("150D", "2013-01-10", 12), "IN"),
    DataSet("atm_istanbul", 28, _every("41D", "2007-04-05", 8), "TR"),
    DataSet("atm_iran", 28, _every("41D", "2015-08-05", 6), "IR"),
)
BRANCHES = DataSet("branches", 28, _every("40D", "2007-04-20", 8), "TR")  # its file has `deposits` too
DATA_SETS = (
    *ATM_FLEETS,
    BRANCHES,
    DataSet("rossmann", 28, _every("39D", "2015-01-25", 5), "DE", predictors=("open", "promo", "schoolholiday")),
    DataSet("m5_sample", 28, _every("28D", "2016-01-31", 3), "US", ("state", "store")),
    DataSet("carparts", 12, _every("12MS", "2001-03-01", 1), freq="MS"),
    DataSet("tourism", 12, _every("12MS", "2014-12-01", 2), levels=("state", "zone", "region"), freq="MS"),
)
TERMINALS = DataSet("terminals", 14, pd.DatetimeIndex([]), "RU")  # only `deposits`, and too short for any but replays


def parse_arguments(
    description: str, offered: tuple[DataSet, ...] = DATA_SETS, default: tuple[DataSet, ...] | None = None
) -> list[DataSet]:
    """The sets that the command line names."""
    default = default or offered
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"by default {' '.join(each.name for each in default)}")
    names, by_name = parser.parse_args().sets, {each.name: each for each in offered}
    if not set(names) <= set(by_name):
        parser.error(f"choose from {', '.join(by_name)}")
    chosen = [by_name[name] for name in names] or list(default)
    if absent := [each.file.name for each in chosen if not each.file.is_file()]:
        parser.error(f"{FOLDER} has no {', '.join(absent)}. Run benchmarks/tidy.py, or set CASHCAST_DATA.")
    return chosen
