import os
from datetime import date
from unittest import mock

import pytest
from pydantic import ValidationError

from cashcast import InputError
from cashcast.settings.loading import load_settings, variable_name
from cashcast.settings.operations import Settings
from cashcast.settings.passwords import from_environment, redact
from cashcast.settings.validation import setting_names

URLS = [
    "postgresql://ann:hunter2@127.0.0.1/bank",
    "mysql+pymysql://ann:p@ss/hunter2@127.0.0.1:3306/bank",
    "postgresql://ann@127.0.0.1/bank?password=hunter2&sslmode=require",
    "mssql+pyodbc:///?odbc_connect=UID%3Dann%3BPWD%3Dhunter2",
]


@pytest.fixture(autouse=True)
def own_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(os.environ):
        yield


def config(tmp_path, text):
    path = tmp_path / "cashcast.toml"
    path.write_text(text)
    return path


def test_a_later_layer_wins(tmp_path):
    path = config(tmp_path, 'horizon = 1\ncountry = "DE"\nretention = 1\n[shift]\nwindow = 10\nmethod = "none"')
    os.environ |= {"CASHCAST_HORIZON": "2", "CASHCAST_RETENTION": "2", "CASHCAST_SHIFT_WINDOW": "20"}
    settings = load_settings(path, ["horizon=3", "retention=3"], {"horizon": 4, "country": None})
    assert (settings.horizon, settings.retention, settings.shift.window) == (4, 3, 20)
    assert (settings.country, settings.shift.method) == ("DE", "none")


def test_unrelated_and_empty_variables_are_ignored():
    os.environ |= {"CASHCAST_DATA": "somewhere", "CASHCAST_DB": "", "CASHCAST_SELECT__METHOD": "pattern"}
    settings = load_settings()
    assert settings.db.endswith("cashcast.db")
    assert settings.select.method == "pattern"


def test_no_two_settings_share_a_variable():
    names = setting_names(Settings)
    assert len(set(map(variable_name, names))) == len(names)


def test_text_is_converted_by_the_type_of_the_setting():
    settings = load_settings(
        assignments=[
            "as_of=2024-03-01",
            "publish=false",
            "cycles=[2, 5]",
            "schema=007",
            "source.levels=region, city",
            "source.query=select * from t where a = 1",
            'calendar.countries={north = "GB-SCT"}',
            "schedule.backtest=",
        ]
    )
    assert (settings.as_of, settings.publish, settings.cycles) == (date(2024, 3, 1), False, (2, 5))
    assert (settings.db_schema, settings.source.levels) == ("007", ("region", "city"))
    assert settings.source.query == "select * from t where a = 1"
    assert settings.calendar.countries == {"north": "GB-SCT"}
    assert settings.schedule.backtest is None
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


def test_a_query_replaces_the_table_of_an_earlier_layer(tmp_path):
    settings = load_settings(config(tmp_path, '[source]\ntable = "t"'), flags={"source.query": "select 1"})
    assert (settings.source.table, settings.source.query) == (None, "select 1")


def test_paths_do_not_depend_on_a_later_working_folder(tmp_path):
    settings = load_settings(flags={"db": "store.db", "report": "out.html"})
    assert (settings.db, settings.report) == (str(tmp_path / "store.db"), tmp_path / "out.html")
    assert load_settings(flags={"db": "sqlite:///store.db"}).db == f"sqlite:///{tmp_path / 'store.db'}"


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("shift.metod=none", "Did you mean 'shift.method'"),
        ("horizon=0", "horizon"),
        ("horizon", "KEY=VALUE"),
        ("schedule.nightly=every night", "0 2 * * *"),
        ("schedule.timezone=Europe/Londn", "Europe/London"),
        ("source.db=other.db", "--source-table"),
    ],
)
def test_a_bad_setting_is_named_with_its_remedy(assignment, message):
    with pytest.raises(InputError) as error:
        load_settings(assignments=[assignment])
    assert message in str(error.value)


def test_a_missing_or_broken_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        load_settings(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="line 2"):
        load_settings(config(tmp_path, "horizon = 1\ncountry = GB"))


@pytest.mark.parametrize("url", URLS)
def test_a_password_is_moved_out_of_the_settings(url):
    settings = load_settings(flags={"db": url, "source.db": f"{url}2", "source.table": "t"})
    assert "hunter2" not in repr(settings) + settings.model_dump_json() + redact(f"cannot reach {url} now")
    assert (from_environment(settings.db), from_environment(settings.source.db)) == (url, f"{url}2")


def test_a_url_from_the_environment_is_named_by_its_own_variable():
    os.environ["CASHCAST_DB"] = URLS[0]
    assert load_settings().db == "env:CASHCAST_DB"


@pytest.mark.parametrize("url", URLS)
def test_settings_refuse_a_password_without_repeating_it(url):
    with pytest.raises(ValidationError, match="env:VARIABLE") as error:
        Settings(db=url)
    assert "hunter2" not in str(error.value)
