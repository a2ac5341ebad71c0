import os
import shutil
from unittest import mock

import pytest

from cashcast.cli.main import invoke
from cashcast.sql import Store
from tests.commands import Outcome


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """It is quicker to copy than to create."""
    path = tmp_path_factory.mktemp("book") / "cashcast.db"
    Store.open(path)
    return path


@pytest.fixture
def cashcast(empty_store, tmp_path, monkeypatch, capsys):
    """Runs a command that needs no Prefect in a folder with an empty store, and checks its exit status."""

    def run(words, *arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(invoke([*words.split(), *map(str, arguments)]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        assert "Traceback" not in outcome.err
        return outcome

    shutil.copy(empty_store, tmp_path)
    monkeypatch.chdir(tmp_path)
    others = {name: value for name, value in os.environ.items() if not name.startswith("CASHCAST_")}
    watched = mock.patch("cashcast.deployments.connection.is_watched", return_value=False)
    with mock.patch.dict(os.environ, others, clear=True), watched:
        yield run
