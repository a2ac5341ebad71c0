"""Record what a release promises: its public surface, and a store that it wrote.

At each release, with that release installed from its checkout, run this and commit the new folder:

    .venv/bin/python -m tests.promises.record

A recorded folder is never edited.
"""

import getpass
import gzip
import os
import re
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import cashcast
from cashcast.frames import frame_of
from cashcast.models.simulation import realistic_fleet
from tests.promises.surface import DOCS, relations, statements

# Between them these leave rows in every table. The later forecast scores the earlier one.
COMMANDS = (
    "ingest history.csv --levels region,city --predictors rain",
    "run --country GB-ENG --horizon 7 --as-of 2025-06-23",
    "backtest --country GB-ENG --horizon 7 --origins 2 --refills --set refill.replay_weeks=2",
    "run --country GB-ENG --horizon 7 --set refill.machines_table=machines",
    "orders send",
)
MACHINES = """
CREATE TABLE machines (series_id TEXT, balance REAL, capacity REAL);
INSERT INTO machines VALUES ('ATM00001', 0, 100000), ('ATM00002', 50000, 100000);
"""


def write_history(file):
    fleet = realistic_fleet(6, 500, seed=1, end=date(2025, 6, 30))
    rows = pd.concat(frame_of(batch, fleet.levels) for batch in fleet.batches())
    rows.assign(rain=rows["date"].dt.day % 3).to_csv(file, index=False)


def write_store(store):
    """The store is named through the environment, so that the runs' settings hold no path."""
    environment = {name: text for name, text in os.environ.items() if not name.startswith("CASHCAST_")}
    environment["STORE"] = f"sqlite:///{store}"
    program = Path(sys.executable).with_name("cashcast")
    write_history(store.with_name("history.csv"))
    with closing(sqlite3.connect(store, isolation_level=None)) as connection:
        connection.executescript(MACHINES)
        for command in COMMANDS:
            arguments = [program, *command.split(), "--db", "env:STORE"]
            subprocess.run(arguments, env=environment, cwd=store.parent, check=True)
        connection.executescript("DROP TABLE machines; UPDATE cashcast_runs SET machine = 'elsewhere', pid = 1; VACUUM")
        for name in relations(store):
            if not connection.execute(f"SELECT count(*) FROM {name}").fetchone()[0]:
                sys.exit(f"{name} is empty, so nothing would hold it. Add to COMMANDS.")
        text = "\n".join(connection.iterdump())
    private = (socket.gethostname(), getpass.getuser(), str(store.parent), str(DOCS.parent))
    if found := [each for each in private if re.search(rf"\b{re.escape(each.strip('/'))}\b", text)]:
        sys.exit(f"The store holds {found}, which belong to this machine.")


def main():
    folder = Path(__file__).with_name(cashcast.__version__)
    if folder.exists():
        sys.exit(f"{folder.name} is already recorded. Set the new release's version first.")
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`.*?`", manual(), re.DOTALL))))
    with TemporaryDirectory() as scratch:
        write_store(store := Path(scratch, "store.db"))
        surface = sorted(statements(store, documented.__contains__))
        folder.mkdir()
        (folder / "store.db.gz").write_bytes(gzip.compress(store.read_bytes(), mtime=0))
        (folder / "surface.txt").write_text("".join(f"{each}\n" for each in surface))


def manual():
    return "".join(page.read_text() for page in DOCS.glob("*.md"))


if __name__ == "__main__":
    main()
