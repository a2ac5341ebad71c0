"""Time cashcast beside statsforecast's AutoETS, and print the figures beside their targets.

    python -m venv peer && peer/bin/pip install statsforecast
    python benchmarks/speed.py --peer-python peer/bin/python --postgres URL [PART ...]

The peer is timed warm, on a sample, for point forecasts only, and credited with every core.
A target is judged only if the parts that it compares were run. `huge` takes long, and runs only when it is named.
"""

import argparse
import os
import platform
import shutil
import sqlite3
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from statistics import median
from timeit import repeat

import numpy as np
import pandas as pd
import psutil
from markdown_table import print_table
from order_book import add_a_year
from processes import Usage, measure
from stages import stage_seconds

import cashcast
from cashcast.deployments.environment import NO_TELEMETRY
from cashcast.models.simulation import realistic_fleet
from cashcast.models.simulation.england import COUNTRY, LEVELS
from cashcast.pipeline.threads import worker_count
from cashcast.settings.forecasting import ForecastSettings

PARTS = (
    *("peer", "memory", "plan", "mixed", "sqlite", "postgres", "book"),
    *("large", "backtest", "first", "demo", "ingest", "huge"),
)
HORIZON = 28
SEED = 1
CORES = worker_count(ForecastSettings())

_WARM_UP_SERIES = 60  # enough to meet every kernel
_CAPACITY = 70_000
_ORIGINS = 12
_ROWS_A_MINUTE = 7_000_000  # the least that ingest must manage
_TRIVIAL_FLOW = "from prefect import flow\n\n@flow\ndef trivial(): ...\n\ntrivial()\n"
_COPIED = {
    "cashcast_fleet": "",
    "cashcast_hierarchy": ", level, name",
    "cashcast_observations": ", date, value, uptime",
}

Row = tuple[str, str, str, str]


def frames(series: int, days: int) -> Iterator[pd.DataFrame]:
    for rows in realistic_fleet(series, days, SEED, date.today() - timedelta(1)).batches():
        names = pd.DataFrame(rows.paths, columns=LEVELS).assign(series_id=rows.ids)
        yield names.take(rows.series).assign(date=rows.days.astype("M8[D]"), value=rows.values)


def machines(ids: Iterable[str]) -> pd.DataFrame:
    """Each holds about ten days' demand, and is at some point of its cycle."""
    table = pd.DataFrame({"series_id": list(ids), "capacity": _CAPACITY})
    return table.assign(balance=np.random.default_rng(SEED).integers(_CAPACITY, size=len(table)))


def mixed_fleet(series: int, days: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A history with deposits, and its machines.

    Of every twenty machines, four recycle cash, one only takes it in, six stand in pairs, and two have an availability.
    """
    history = pd.concat(frames(series, days), ignore_index=True)
    numbers, ids = pd.factorize(history["series_id"])
    kinds, paid = numbers % 20, history["value"].to_numpy()
    taken = paid * np.random.default_rng(SEED).uniform(0.4, 1.4, len(paid))
    history = history.assign(value=np.where(kinds == 4, 0, paid), deposits=np.where(kinds <= 4, taken, 0))
    listed = machines(ids)
    kinds = listed.index % 20
    listed["site"] = np.where(kinds >= 14, (listed.index // 2).astype(str), "")
    return history, listed.assign(stop_cost=60, availability=np.where(kinds.isin([5, 6]), 0.99, np.nan))


def verdict(*met: bool | None) -> str:
    return "MISSED" if False in met else "not judged" if None in met else "met"


@dataclass
class Bench:
    """A method for each of PARTS. Later parts are compared with the seconds that earlier ones leave."""

    options: argparse.Namespace
    folder: Path
    peer_seconds: float | None = None
    memory_seconds: float | None = None
    sqlite_seconds: float | None = None
    result: cashcast.Forecast | None = None
    stages: Counter[str] = field(default_factory=Counter)

    def peer(self) -> Row:
        history = pd.concat(frames(self.options.sample, self.options.days))
        sample = [own.set_index("date")["value"].asfreq("D").interpolate() for _, own in history.groupby("series_id")]
        np.savez(self.folder / "sample.npz", *(own.to_numpy() for own in sample if len(own) == self.options.days))
        script = Path(__file__).resolve().with_name("peer.py")
        one_core = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = (self.options.peer_python, script, "sample.npz", HORIZON)
        each = median(float(self._run(*command, **one_core).output) for _ in range(self.options.repeats))
        self.peer_seconds = each * self.options.series / CORES
        figure = f"{each:.3f} s a series on one core: {self.peer_seconds:,.0f} s on {CORES}"
        return f"AutoETS, {self._size()}, from a sample", figure, "", ""

    def memory(self) -> Row:
        days = self.options.days
        cashcast.forecast(pd.concat(frames(_WARM_UP_SERIES, days)), HORIZON, LEVELS, COUNTRY)
        history = pd.concat(frames(self.options.series, days), ignore_index=True)
        times = []
        for _ in range(self.options.repeats):
            with stage_seconds() as self.stages:
                start = time.perf_counter()
                self.result = cashcast.forecast(history, HORIZON, LEVELS, COUNTRY)
                times.append(time.perf_counter() - start)
        self.memory_seconds = seconds = median(times)
        ratio, met = self._against_peer(seconds, 100)
        return f"`cashcast.forecast`, {self._size()}", f"{seconds:.1f} s{ratio}", "100 times AutoETS", verdict(met)

    def plan(self) -> Row:
        if self.result is None:
            self.memory()
        listed = machines(self.result.series.query("level == 'series' and status != 'inactive'")["node"])
        return self._planning("`cashcast.plan_refills`", self.result, listed, self.memory_seconds)

    def mixed(self) -> Row:
        def forecast(history: pd.DataFrame) -> cashcast.Forecast:
            return cashcast.forecast(history, HORIZON, LEVELS, COUNTRY, deposits="deposits")

        forecast(mixed_fleet(_WARM_UP_SERIES, self.options.days)[0])
        history, listed = mixed_fleet(self.options.series, self.options.days)
        times = []
        for _ in range(self.options.repeats):
            start = time.perf_counter()
            result = forecast(history)
            times.append(time.perf_counter() - start)
        return self._planning("`cashcast.plan_refills`, a mixed fleet", result, listed, median(times))

    def book(self) -> Row:
        """Each repeat starts from a new copy of the store, so that it has the whole morning's work to do."""
        self._simulate("fleet.db", self.options.series)
        with closing(sqlite3.connect(self.folder / "fleet.db")) as connection:
            listed = machines(name for (name,) in connection.execute("SELECT series_id FROM cashcast_fleet"))
        listed.to_csv(self.folder / "machines.csv", index=False)
        shutil.copy(self.folder / "fleet.db", self.folder / "none.db")
        self._cashcast("run", "--country", COUNTRY, "--machines", "machines.csv", CASHCAST_DB="none.db")
        orders = add_a_year(shutil.copy(self.folder / "none.db", self.folder / "year.db"), listed)

        def replan(db: str) -> float:
            shutil.copy(self.folder / db, self.folder / "morning.db")
            return self._cashcast("refills", CASHCAST_DB="morning.db").seconds

        none, year = (median(replan(db) for _ in range(self.options.repeats)) for db in ("none.db", "year.db"))
        figure = f"{year:.1f} s, {year / none:.2f} times as long as with none"
        return (
            f"`cashcast refills`, {orders:,} orders in the book",
            figure,
            "at most 1.5 times",
            verdict(year <= 1.5 * none),
        )

    def sqlite(self) -> Row:
        used = self._table_to_table("fleet.db", self.options.series)
        self.sqlite_seconds = used.seconds
        ratio, met = self._against_peer(used.seconds, 45)
        figure = f"{used.seconds:.1f} s{ratio}; {used.peak_gib:.2f} GiB"
        return "`cashcast run` on SQLite", figure, "45 times AutoETS; under 1.5 GiB", verdict(met, used.peak_gib < 1.5)

    def postgres(self) -> Row:
        used = self._table_to_table(self.options.postgres, self.options.series)
        met = None if self.sqlite_seconds is None else used.seconds <= self.sqlite_seconds
        figure = f"{used.seconds:.1f} s; {used.peak_gib:.2f} GiB besides the server"
        return "`cashcast run` on PostgreSQL", figure, "no slower than SQLite", verdict(met)

    def large(self) -> Row:
        size, ids = self.options.large, (f"ATM{number + 1:05d}" for number in range(self.options.large))
        machines(ids).to_csv(self.folder / "machines.csv", index=False)
        used = self._table_to_table("large.db", size, "--machines", "machines.csv")
        most, (ratio, times) = size / self.options.series, self._against_run(used.seconds)
        return (
            f"`cashcast run` with a refill plan, {size:,} series",
            f"{used.seconds:.0f} s{times}; {used.peak_gib:.2f} GiB",
            f"at most {most:.3g} times; under 3 GiB",
            verdict(ratio and ratio <= most, used.peak_gib < 3),
        )

    def backtest(self) -> Row:
        self._simulate("fleet.db", self.options.series)
        used = self._median("backtest", "--origins", _ORIGINS, "--country", COUNTRY, CASHCAST_DB="fleet.db")
        ratio, times = self._against_run(used.seconds)
        figure = f"{used.seconds:.0f} s{times}; {used.peak_gib:.2f} GiB"
        return f"`cashcast backtest`, {_ORIGINS} origins", figure, "at most 8 times", verdict(ratio and ratio <= 8)

    def first(self) -> Row:
        self._warm_up()
        extra = []
        for number in range(self.options.repeats):
            fresh = {"NUMBA_CACHE_DIR": f"kernels{number}", "PREFECT_HOME": str(self.folder / f"prefect{number}")}
            first, second = (
                self._cashcast("run", "--country", COUNTRY, CASHCAST_DB="warm.db", **fresh) for _ in range(2)
            )
            extra.append(first.seconds - second.seconds)
        figure = f"{median(extra):.0f} s more than the second"
        return "The first run after installing", figure, "at most 30 s more", verdict(median(extra) <= 30)

    def huge(self) -> Row:
        """Once, on the simulated fleet repeated under other ids, which is far quicker than to simulate so many."""
        self._simulate("huge.db", self.options.series)
        store = self.folder / "huge.db"
        with closing(sqlite3.connect(store)) as connection:
            connection.execute("CREATE TEMPORARY TABLE originals AS SELECT series_id FROM cashcast_fleet")
            for copy, (table, columns) in product(range(1, self.options.huge // self.options.series), _COPIED.items()):
                rows = f"SELECT 'copy {copy:04d} of ' || series_id{columns} FROM {table} WHERE series_id IN originals"
                connection.executescript(f"INSERT INTO {table} (series_id{columns}) {rows}")
        history = store.stat().st_size
        used = self._cashcast("run", "--country", COUNTRY, CASHCAST_DB="huge.db")
        stored = (store.stat().st_size - history) / 1e9
        figure = f"{used.seconds / 60:.1f} minutes; {used.peak_gib:.1f} GiB; results of {stored:.1f} GB"
        return f"`cashcast run`, {self.options.huge:,} series", figure, "", ""

    def demo(self) -> Row:
        (self.folder / "trivial.py").write_text(_TRIVIAL_FLOW)
        self._cashcast("demo")
        ours = self._cashcast("demo").seconds
        self._run(sys.executable, "trivial.py")
        trivial = self._run(sys.executable, "trivial.py").seconds
        figure = f"{ours:.1f} s; a trivial Prefect flow takes {trivial:.1f} s"
        return "`cashcast demo`, second time", figure, "at most 8 s more", verdict(ours <= trivial + 8)

    def ingest(self) -> Row:
        rows = 0
        with (self.folder / "history.csv").open("w", newline="") as file:
            for frame in frames(self.options.series, self.options.days):
                frame.to_csv(file, header=not rows, index=False)
                rows += len(frame)
        used = self._cashcast("ingest", "history.csv", "--levels", ",".join(LEVELS), CASHCAST_DB="ingested.db")
        figure = f"{used.seconds:.1f} s; {used.peak_gib:.2f} GiB"
        most = 60 * max(round(rows / _ROWS_A_MINUTE), 1)
        return f"`cashcast ingest`, a CSV of {rows:,} rows", figure, f"under {most} s", verdict(used.seconds < most)

    def _planning(self, work: str, result: cashcast.Forecast, listed: pd.DataFrame, forecast_seconds: float) -> Row:
        cashcast.plan_refills(result, listed.head(_WARM_UP_SERIES))
        seconds = median(repeat(lambda: cashcast.plan_refills(result, listed), repeat=self.options.repeats, number=1))
        figure = f"{seconds:.1f} s; the forecast took {forecast_seconds:.1f} s"
        return work, figure, "under half the forecast's", verdict(seconds < forecast_seconds / 2)

    def _table_to_table(self, db: str, series: int, *flags: str) -> Usage:
        self._simulate(db, series)
        return self._median("run", "--horizon", HORIZON, "--country", COUNTRY, *flags, CASHCAST_DB=db)

    def _simulate(self, db: str, series: int) -> None:
        self._warm_up()
        if not (self.folder / db).exists():
            self._cashcast("simulate", "--atms", series, "--days", self.options.days, "--seed", SEED, CASHCAST_DB=db)

    def _warm_up(self) -> None:
        """Compile the kernels, and build Prefect's own database."""
        if not (self.folder / "warm.db").exists():
            self._cashcast("compile")
            self._cashcast("simulate", "--atms", _WARM_UP_SERIES, "--days", self.options.days, CASHCAST_DB="warm.db")

    def _median(self, *arguments: object, **variables: str) -> Usage:
        runs = [self._cashcast(*arguments, **variables) for _ in range(self.options.repeats)]
        return Usage(median(each.seconds for each in runs), max(each.peak_gib for each in runs), "")

    def _against_run(self, seconds: float) -> tuple[float | None, str]:
        ratio = self.sqlite_seconds and seconds / self.sqlite_seconds
        return ratio, f", {ratio:.1f} times one run of {self.options.series:,}" if ratio else ""

    def _against_peer(self, seconds: float, least: float) -> tuple[str, bool | None]:
        if self.peer_seconds is None:
            return "", None
        return f", {self.peer_seconds / seconds:.0f} times AutoETS", self.peer_seconds / seconds >= least

    def _size(self) -> str:
        return f"{self.options.series:,} series × {self.options.days} days"

    def _cashcast(self, *arguments: object, **variables: str) -> Usage:
        return self._run(Path(sys.executable).with_name("cashcast"), *arguments, **variables)

    def _run(self, *command: object, **variables: str) -> Usage:
        """With no Prefect server running, and none of the user's settings."""
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "CASHCAST_"))
        }
        prefect = {
            "PREFECT_HOME": str(self.folder / "prefect"),
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
        }
        return measure(command, self.folder, inherited | prefect | NO_TELEMETRY | variables)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; by default all that can run")
    parser.add_argument("--peer-python", type=os.path.abspath, help="a Python that has statsforecast")
    parser.add_argument("--postgres", metavar="URL", help="an empty PostgreSQL database, which is left full")
    parser.add_argument("--series", type=int, default=10_000, help="the fleet's size (%(default)s)")
    parser.add_argument("--large", type=int, default=100_000, help="the large fleet's size (%(default)s)")
    parser.add_argument("--huge", type=int, default=1_000_000, help="the huge fleet's size (%(default)s)")
    parser.add_argument("--repeats", type=int, default=3, help="runs whose median counts (%(default)s)")
    parser.add_argument("--days", type=int, default=730, help="days of history (%(default)s)")
    parser.add_argument("--sample", type=int, default=120, help="series that the peer is timed on (%(default)s)")
    parser.add_argument("--folder", type=Path, help="where the temporary databases go; the large one needs gigabytes")
    options = parser.parse_args()
    absent = {"peer": options.peer_python is None, "postgres": options.postgres is None}
    for part in options.parts:
        if part not in PARTS or absent.get(part):
            parser.error(f"cannot run {part!r}: choose from {', '.join(PARTS)}, and see --peer-python and --postgres")
    options.parts = [part for part in PARTS if part in (options.parts or PARTS[:-1]) and not absent.get(part)]
    return options


def main() -> None:
    options = parse()
    warnings.simplefilter("ignore", cashcast.InputWarning)
    machine = f"{CORES} {platform.machine()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB"
    print(f"cashcast {cashcast.__version__}, Python {platform.python_version()}, {machine}\n")
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        bench = Bench(options, Path(folder).resolve())
        print_table(("work", "measured", "target", ""), (getattr(bench, part)() for part in options.parts))
    if total := bench.stages.total():
        rows = [(name, f"{seconds:.2f}", f"{seconds / total:.0%}") for name, seconds in bench.stages.items()]
        print_table(("stage of `cashcast.forecast`", "CPU seconds", "share"), rows)


if __name__ == "__main__":
    main()
