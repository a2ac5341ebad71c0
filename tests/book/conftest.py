import os
from unittest import mock

import pytest

from cashcast.cli.main import invoke
from tests.commands import Outcome


@pytest.fixture
def cashcast(tmp_path, monkeypatch, capsys):
    """Runs a command that needs no Prefect in an empty folder, and checks its exit status."""

    def run(words, *arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(invoke([*words.split(), *map(str, arguments)]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        assert "Traceback" not in outcome.err
        return outcome

    monkeypatch.chdir(tmp_path)
    others = {name: value for name, value in os.environ.items() if not name.startswith(("CASHCAST_", "PREFECT_API"))}
    with mock.patch.dict(os.environ, others, clear=True):
        yield run
