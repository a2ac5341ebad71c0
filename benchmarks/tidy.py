"""Make a public set's file from its source. docs/benchmarks.md says where each source is.

    python benchmarks/tidy.py SET SOURCE

It writes SET.csv.gz in $CASHCAST_DATA, by default build/data, with `series_id`, `date`, `value` and any levels,
deposits or predictors. An unknown value has no row. The counts and the sum are checked against those of the files
behind the manual's figures.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from math import isclose
from pathlib import Path

import pandas as pd
from datasets import DATA_SETS, TERMINALS

_NOWRUZ = {1393: "2014-03-21", 1394: "2015-03-21", 1395: "2016-03-20"}  # the first day of each Solar Hijri year


def nn5(source: Path) -> pd.DataFrame:
    """The competition's training period."""
    wide = pd.read_csv(source, sep=";", index_col="Date", parse_dates=True).filter(regex=r"^N\d+$")
    return _long(wide[wide.index <= "1998-03-22"])


def atm_india(source: Path) -> pd.DataFrame:
    """Dates are spelt in two ways, both with the day first."""
    rows = _columns(source, series_id="ATM Name", date="Transaction Date", value="Total amount Withdrawn")
    return rows.assign(date=pd.to_datetime(rows["date"].str.replace("/", "-"), format="%d-%m-%Y"))


def atm_istanbul(source: Path) -> pd.DataFrame:
    """27 of the 31 machines, each from its first payout."""
    rows = _columns(source, series_id="ATM_ID", date="DATE", value="WITHDRWLS")
    rows = rows.assign(date=pd.to_datetime(rows["date"]))
    opened = rows["date"].where(rows["value"] > 0).groupby(rows["series_id"]).transform("min")
    return rows[(rows["date"] >= opened) & ~rows["series_id"].isin(["Z0241008", "Z0386007", "Z0646003", "Z0646004"])]


def atm_iran(source: Path) -> pd.DataFrame:
    """Every second machine of those that had 90 days by July 2015. A year's first six months have 31 days, then 30."""
    rows = _columns(source, series_id="ATM_ID", date="Date", value="Total_Of_Dispenses", down="No_Service")
    year, month, day = (part.astype(int) for _, part in rows["date"].str.split("/", expand=True).items())
    into_year = 30 * (month - 1) + (month - 1).clip(upper=6) + day - 1
    rows["date"] = pd.to_datetime(year.map(_NOWRUZ)) + pd.to_timedelta(into_year, unit="D")
    rows["uptime"] = (1 - rows.pop("down") / 100).clip(0, 1).round(4)
    rows = rows.drop_duplicates(["series_id", "date"], keep="last")
    known = rows[rows["date"] < "2015-07-01"].groupby("series_id").size()
    return rows[rows["series_id"].isin(known.index[known >= 90][::2])]


def branches(source: Path) -> pd.DataFrame:
    """Every second branch. The workbook repeats a branch's day for each of its ATMs."""
    names = {"CASHP_ID_BRANCH": "series_id", "DATE": "date", "WITHDRWLS_BR": "value", "DEPOSITS": "deposits"}
    rows = pd.read_excel(source, engine="calamine", usecols=list(names)).rename(columns=names)[list(names.values())]
    return _every_second(rows.dropna().drop_duplicates(["series_id", "date"]))


def terminals(source: Path) -> pd.DataFrame:
    """Every 26th terminal. The sheet has a row for each, with its opening balance and then a column for each day."""
    wide = pd.read_excel(source, sheet_name="Incomes", engine="calamine", index_col=0).iloc[::26, 1:].T
    rows = _long(wide.set_axis(pd.to_datetime(wide.index)).add_prefix("T"))
    return rows.assign(value=0, deposits=rows["value"])


def rossmann(source: Path) -> pd.DataFrame:
    """Every second store of the first 60."""
    predictors = {name: name for name in ("open", "promo", "schoolholiday")}
    rows = _columns(source, series_id="store", date="date", value="sales", **predictors)
    rows = rows.assign(series_id="S" + rows["series_id"].str.zfill(3), date=pd.to_datetime(rows["date"]))
    first_stores = sorted(rows["series_id"].unique(), key=lambda name: int(name[1:]))[:60]
    return _every_second(rows[rows["series_id"].isin(first_stores)])


def m5_sample(source: Path) -> pd.DataFrame:
    """The last three years of the R package's `tiny_m5`."""
    rows = _columns(source, series_id="item_id", date="date", value="value", state="state_id", store="store_id")
    rows = rows.assign(series_id=rows["store"] + "_" + rows["series_id"], date=pd.to_datetime(rows["date"]))
    return rows[rows["date"].between("2013-04-25", "2016-04-24")]


def carparts(source: Path) -> pd.DataFrame:
    """The parts with no unknown month."""
    wide = pd.read_csv(source).dropna(axis="columns")
    return _long(wide.set_axis(pd.date_range("1998-01-01", periods=len(wide), freq="MS")))


def tourism(source: Path) -> pd.DataFrame:
    """A name's first three letters give its state, zone and region."""
    wide = pd.read_csv(source).drop(columns=["Year", "Month"])
    rows = _long(wide.set_axis(pd.date_range("1998-01-01", periods=len(wide), freq="MS")))
    return rows.assign(**{level: rows["series_id"].str[:n] for n, level in enumerate(("state", "zone", "region"), 1)})


def _columns(source: Path, **names: str) -> pd.DataFrame:
    rows = pd.read_csv(source, dtype={names["series_id"]: str})
    return pd.DataFrame({ours: rows[theirs] for ours, theirs in names.items()})


def _every_second(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["series_id"].isin(sorted(rows["series_id"].unique())[::2])]


def _long(wide: pd.DataFrame) -> pd.DataFrame:
    return wide.rename_axis("date").melt(var_name="series_id", ignore_index=False).reset_index().dropna()


@dataclass(frozen=True)
class Recipe:
    """How a source is tidied, and what should come of it. `total` is of the values and any deposits."""

    tidy: Callable[[Path], pd.DataFrame]
    series: int
    rows: int
    total: float


RECIPES = {
    "nn5": Recipe(nn5, 111, 79_912, 1_467_722.85),
    "atm_india": Recipe(atm_india, 5, 11_589, 6_053_002_800),
    "atm_istanbul": Recipe(atm_istanbul, 27, 17_688, 937_737_165),
    "atm_iran": Recipe(atm_iran, 58, 26_252, 4_603_848_270_000),
    "branches": Recipe(branches, 10, 6_635, 14_626_691_764.78),
    "terminals": Recipe(terminals, 63, 5_733, 352_535_000),
    "rossmann": Recipe(rossmann, 30, 28_260, 287_206_527),
    "m5_sample": Recipe(m5_sample, 280, 306_880, 1_576_025),
    "carparts": Recipe(carparts, 2_509, 127_959, 64_916),
    "tourism": Recipe(tourism, 304, 69_312, 5_389_068.83),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("set", choices=RECIPES)
    parser.add_argument("source", type=Path)
    options = parser.parse_args()
    recipe, (file,) = RECIPES[options.set], (each.file for each in (*DATA_SETS, TERMINALS) if each.name == options.set)
    if file.exists():
        sys.exit(f"{file} is already there. Remove it to tidy the set again.")
    rows = recipe.tidy(options.source).set_index(["series_id", "date"]).sort_index()
    file.parent.mkdir(parents=True, exist_ok=True)
    rows.to_csv(file, compression={"method": "gzip", "mtime": 0})
    found = (len(rows.index.unique("series_id")), len(rows), float(rows.filter(["value", "deposits"]).sum(axis=None)))
    expected = (recipe.series, recipe.rows, recipe.total)
    print(f"Wrote {file}. Series, rows and sum: {found}")
    if found[:2] != expected[:2] or not isclose(found[2], expected[2], rel_tol=1e-6):
        sys.exit(f"The manual's figures come from a file with {expected}, so yours will differ.")


if __name__ == "__main__":
    main()
