"""Time cashcast beside statsforecast's AutoETS, and print the figures beside their targets.

    python -m venv peer && peer/bin/pip install statsforecast
    python benchmarks/speed.py --peer-python peer/bin/python --postgres URL [PART ...]

The peer is timed warm, on a sample, for point forecasts only, and credited with every core.
A target is judged only if the parts that it compares were run.
"""

import argparse
import os
import platform
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from markdown_table import print_table
from processes import Usage, measure
from stages import stage_seconds

import cashcast
from cashcast.deployments.environment import NO_TELEMETRY
from cashcast.models.simulation import realistic_fleet
from cashcast.models.simulation.england import COUNTRY, LEVELS
from cashcast.pipeline.threads import worker_count
from cashcast.settings.forecasting import ForecastSettings

PARTS = ("peer", "memory", "sqlite", "postgres", "large", "demo", "ingest")
HORIZON = 28
SEED = 1
CORES = worker_count(ForecastSettings())

_WARM_UP_SERIES = 60  # enough to meet every kernel
_ROWS_A_MINUTE = 7_000_000  # the least that ingest must manage
_TRIVIAL_FLOW = "from prefect import flow\n\n@flow\ndef trivial(): ...\n\ntrivial()\n"

Row = tuple[str, str, str, str]


def frames(series: int, days: int) -> Iterator[pd.DataFrame]:
    for rows in realistic_fleet(series, days, SEED, date.today() - timedelta(1)).batches():
        names = pd.DataFrame(rows.paths, columns=LEVELS).assign(series_id=rows.ids)
        yield names.take(rows.series).assign(date=rows.days.astype("M8[D]"), value=rows.values)


def verdict(*met: bool | None) -> str:
    return "MISSED" if False in met else "not judged" if None in met else "met"


@dataclass
class Bench:
    """A method for each of PARTS. Later parts are compared with the seconds that earlier ones leave."""

    options: argparse.Namespace
    folder: Path
    peer_seconds: float | None = None
    sqlite_seconds: float | None = None
    stages: Counter[str] = field(default_factory=Counter)

    def peer(self) -> Row:
        history = pd.concat(frames(self.options.sample, self.options.days))
        sample = [own.set_index("date")["value"].asfreq("D").interpolate() for _, own in history.groupby("series_id")]
        np.savez(self.folder / "sample.npz", *(own.to_numpy() for own in sample if len(own) == self.options.days))
        script = Path(__file__).resolve().with_name("peer.py")
        one_core = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        each = float(self._run(self.options.peer_python, script, "sample.npz", HORIZON, **one_core).output)
        self.peer_seconds = each * self.options.series / CORES
        figure = f"{each:.3f} s a series on one core: {self.peer_seconds:,.0f} s on {CORES}"
        return f"AutoETS, {self._size()}, from a sample", figure, "", ""

    def memory(self) -> Row:
        days = self.options.days
        cashcast.forecast(pd.concat(frames(_WARM_UP_SERIES, days)), HORIZON, LEVELS, COUNTRY)
        history = pd.concat(frames(self.options.series, days), ignore_index=True)
        with stage_seconds() as self.stages:
            start = time.perf_counter()
            cashcast.forecast(history, HORIZON, LEVELS, COUNTRY)
            seconds = time.perf_counter() - start
        ratio, met = self._against_peer(seconds, 50)
        return f"`cashcast.forecast`, {self._size()}", f"{seconds:.1f} s{ratio}", "50 times AutoETS", verdict(met)

    def sqlite(self) -> Row:
        used = self._table_to_table("fleet.db", self.options.series)
        self.sqlite_seconds = used.seconds
        ratio, met = self._against_peer(used.seconds, 20)
        figure = f"{used.seconds:.1f} s{ratio}; {used.peak_gib:.2f} GiB"
        return "`cashcast run` on SQLite", figure, "20 times AutoETS; under 2 GiB", verdict(met, used.peak_gib < 2)

    def postgres(self) -> Row:
        used = self._table_to_table(self.options.postgres, self.options.series)
        met = None if self.sqlite_seconds is None else used.seconds <= self.sqlite_seconds
        figure = f"{used.seconds:.1f} s; {used.peak_gib:.2f} GiB besides the server"
        return "`cashcast run` on PostgreSQL", figure, "no slower than SQLite", verdict(met)

    def large(self) -> Row:
        used, most = (
            self._table_to_table("large.db", self.options.large),
            1.1 * self.options.large / self.options.series,
        )
        ratio = None if self.sqlite_seconds is None else used.seconds / self.sqlite_seconds
        return (
            f"`cashcast run` on SQLite, {self.options.large:,} series",
            f"{used.seconds:.0f} s{f', {ratio:.1f} times as long' if ratio else ''}; {used.peak_gib:.2f} GiB",
            f"at most {most:.3g} times as long; under 4 GiB",
            verdict(ratio and ratio <= most, used.peak_gib < 4),
        )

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

    def _table_to_table(self, db: str, series: int) -> Usage:
        """After a small run, which compiles the kernels and builds Prefect's own database."""
        warm_up = [] if (self.folder / "warm.db").exists() else [("warm.db", _WARM_UP_SERIES)]
        for store, size in (*warm_up, (db, series)):
            self._cashcast("simulate", "--atms", size, "--days", self.options.days, "--seed", SEED, CASHCAST_DB=store)
            used = self._cashcast("run", "--horizon", HORIZON, "--country", COUNTRY, CASHCAST_DB=store)
        return used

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
    parser.add_argument("--days", type=int, default=730, help="days of history (%(default)s)")
    parser.add_argument("--sample", type=int, default=120, help="series that the peer is timed on (%(default)s)")
    parser.add_argument("--folder", type=Path, help="where the temporary databases go; the large one needs gigabytes")
    options = parser.parse_args()
    absent = {"peer": options.peer_python is None, "postgres": options.postgres is None}
    for part in options.parts:
        if part not in PARTS or absent.get(part):
            parser.error(f"cannot run {part!r}: choose from {', '.join(PARTS)}, and see --peer-python and --postgres")
    options.parts = [part for part in PARTS if part in (options.parts or PARTS) and not absent.get(part)]
    return options


def main() -> None:
    options = parse()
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
