import logging
import pickle
import sys
import traceback

import pytest

from cashcast.errors import InputError
from cashcast.sql import DatabaseError, Store, addresses
from tests.servers import PASSWORD, execute
from tests.sql.samples import whole_run


@pytest.mark.parametrize(
    ("address", "words"),
    [
        (f"postgresql://me:{PASSWORD}@127.0.0.1:port/bank", "cannot be read"),
        (f"postgresql://me:x@{PASSWORD}@127.0.0.1/bank", "%40"),
        (f"postgresql://me:x@y/{PASSWORD}@127.0.0.1/bank", "%40"),
        (f"postgresql://me:x@y?{PASSWORD}@127.0.0.1/bank", "%40"),
        (f"postgresql:/me:{PASSWORD}@127.0.0.1/bank", "neither a URL nor"),
        (f"host=127.0.0.1 password={PASSWORD}", "neither a URL nor"),
        (f"postgress://me:{PASSWORD}@127.0.0.1/bank", "Did you mean 'postgresql'"),
        (f"postgresql://127.0.0.1:5432/bank?password=x@{PASSWORD}", "%40"),
        ("sqlite://", "outlive"),
        (":memory:", "outlive"),
    ],
)
def test_a_bad_address_is_explained_without_its_password(address, words):
    with pytest.raises(InputError, match=words) as caught:
        addresses.parse_address(address)
    assert PASSWORD not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("address", "words"),
    [("no/such/folder.db", "Cannot create"), ("notes.txt", "not a database"), (".", "unable to open")],
)
def test_a_path_that_cannot_be_a_store_is_left_alone(address, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("my notes")
    with pytest.raises(InputError, match=words):
        Store.open(address)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my notes"]


def test_a_missing_driver_names_its_extra(monkeypatch):
    monkeypatch.setitem(addresses._DRIVER_AND_EXTRA, "mysql", ("absent_driver", "mysql"))
    with pytest.raises(InputError, match=r"\[mysql\]"):
        addresses.parse_address("mariadb://127.0.0.1/bank")


@pytest.mark.parametrize(
    ("kind", "package"), [("mssql", "pyodbc"), ("mssql+pymssql", "pymssql"), ("snowflake", "snowflake-sqlalchemy")]
)
def test_a_missing_driver_or_dialect_of_any_other_database_names_its_package(kind, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        addresses.parse_address(f"{kind}://me:{PASSWORD}@127.0.0.1/bank")


def test_sqlite_has_no_schemas(sqlite_url):
    with pytest.raises(InputError, match="no schemas"):
        Store.open(sqlite_url, "cash")


def test_mariadb_needs_a_database(mariadb_url):
    with pytest.raises(InputError, match="names no database"):
        Store.open(mariadb_url.rpartition("/")[0])


def test_a_wrong_password_database_or_option_is_bad_input(server_url):
    for url in (server_url.replace(PASSWORD, f"{PASSWORD}x"), f"{server_url}x", f"{server_url}?colour=red"):
        with pytest.raises(InputError, match="Cannot use the database") as caught:
            Store.open(url)
        assert PASSWORD not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("as_option", [False, True])
def test_the_password_is_shown_and_stored_nowhere(server_url, as_option, caplog):
    url = f"{server_url.replace(f':{PASSWORD}', '')}?password={PASSWORD}" if as_option else server_url
    with caplog.at_level(logging.DEBUG, "sqlalchemy.engine"), caplog.at_level(logging.DEBUG):
        store = pickle.loads(pickle.dumps(Store.open(url)))
        run_id = store.start_run("forecast", {"source": {"db": [url]}})
        store.fail_run(run_id, f"could not use {url}, nor '{PASSWORD}'")
        execute(server_url, "DROP TABLE cashcast_histories")
        with pytest.raises(DatabaseError) as caught:
            whole_run(store)
    seen = [store, repr(store), store.runs(), caplog.text, *traceback.format_exception(caught.value)]
    assert PASSWORD not in " ".join(map(str, seen))
