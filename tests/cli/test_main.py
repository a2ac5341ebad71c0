import re
import subprocess
import sys

import pandas as pd
import pytest
from numba.core import event

from cashcast import __version__, plan_refills
from cashcast.cli.main import invoke
from cashcast.pipeline.compiling import compile_last_kernels
from tests.commands import expected, history
from tests.fleets import FLEET

HEAVY = ("numba", "numpy", "pandas", "prefect", "sqlalchemy")
LOADED = """
import shlex, sys
from cashcast.cli.main import invoke
for line in sys.argv[1:]:
    assert invoke(shlex.split(line)) == 0, line
print(*{name.partition(".")[0] for name in sys.modules})
"""


def packages_loaded_by(*commands):
    done = subprocess.run([sys.executable, "-c", LOADED, *commands], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_loads_nothing_heavy():
    assert not packages_loaded_by("--help", "run --help", "--version") & set(HEAVY)


def test_commands_that_are_not_flows_do_without_prefect(cashcast):
    history().to_csv("in.csv", index=False)
    cashcast("run in.csv")
    commands = "runs", "export --out out.csv", "report --node 007", "ingest in.csv --dry-run"
    assert "prefect" not in packages_loaded_by(*commands)


@pytest.mark.parametrize("words", ["--help", "run --help", "statespace --help"])
def test_help_shows_no_value_for_a_flag(words, capsys):
    assert invoke(words.split()) == 0
    assert re.search(r"--help +-h +Show", shown := capsys.readouterr().out)
    assert "bool" not in shown.lower()


def test_version(cashcast):
    assert cashcast("--version").out == f"cashcast {__version__}\n"


def test_no_command_shows_the_help(cashcast):
    assert "cashcast demo" in cashcast("", status=2).out


@pytest.mark.parametrize(
    "words",
    [
        "runs postgresql://ann:hunter2@127.0.0.1/bank",
        "runs --limit postgresql://ann:hunter2@127.0.0.1/bank",
        "runs --set postgresql://ann:hunter2@127.0.0.1/bank",
        "runs --set horizon=postgresql://ann:hunter2@127.0.0.1/bank",
        "runs --db oracle://ann:hunter2@127.0.0.1/bank",
        "backtest --compare db=postgresql://ann:hunter2@127.0.0.1/bank",
    ],
)
def test_a_misplaced_password_is_not_repeated(cashcast, words):
    shown = cashcast(words, status=2)
    assert shown.err.startswith("Error: ")
    assert "hunter2" not in shown.err + shown.out


def test_a_users_text_is_neither_markup_nor_a_command_to_the_terminal(cashcast):
    assert "[/bold]:smile:\\x1b[2J" in cashcast("runs --config", "[/bold]:smile:\x1b[2J", status=2).err


def test_after_compile_a_forecast_and_a_plan_compile_nothing(cashcast):
    assert "compiled" in cashcast("compile").out
    compile_last_kernels()
    with event.install_recorder("numba:compile") as compilations:
        FLEET.but(periods=90).forecast({})
        machines = pd.DataFrame({"series_id": ["007", "NA"], "balance": 9_000, "capacity": 30_000, "site": "Airport"})
        plan_refills(expected(), machines, settings={"refill.availability": 0.98, "refill.stop_cost": 50})
    assert not compilations.buffer
