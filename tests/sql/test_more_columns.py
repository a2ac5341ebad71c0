"""Deposits, predictors, downtime and joined ids read the same from a DataFrame, a file, the store and a table."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import oracle

import cashcast
from cashcast import InputError
from cashcast.files import ReadOptions, read_history
from cashcast.frames import frame_of, observations_from_frame
from cashcast.pipeline.arguments import read_source
from cashcast.pipeline.preparing.memory import MemorySource
from cashcast.settings.columns import HistoryColumns
from cashcast.sql import Store, TableSource, read_table
from cashcast.sql.packed import joined
from cashcast.sql.portable import PortableReader
from cashcast.sql.relations import SourceColumns, find_columns
from cashcast.tasks.advice import for_form
from tests.sql.samples import make_table, rows_of

NAN = np.nan
TYPES = {
    "atm": "VARCHAR(9)",
    "ccy": "CHAR(5)",
    "day": "DATE",
    "paid": "DOUBLE PRECISION",
    "taken": "DOUBLE PRECISION",
    "down": "INTEGER",
    "Rain %": "DOUBLE PRECISION",
    "promo": "BOOLEAN",
}
ROWS = [
    ("A", "EUR", "2024-01-01", 100, 30, 0, 1.5, True),
    ("A", "EUR", "2024-01-02", 50, None, 720, None, False),
    ("A", "EUR", "2024-01-03", None, None, None, 2.5, True),
    ("A", "PLN", "2024-01-01", 400, None, 0, 1.5, False),
    ("A", "PLN", "2024-01-02", 410, 10, 0, 0, False),
    ("B", "EUR", "2024-01-01", 70, 0, 18, -3, None),
    ("B", "EUR", "2024-01-02", 80, 5, 0, 4, True),
]
NAMES = {
    "id": "atm,ccy",
    "date": "day",
    "value": "paid",
    "levels": ("ccy",),
    "deposits": "taken",
    "downtime": "down",
    "predictors": ("Rain %", "promo"),
}
EXPECTED = {
    "series_id": ["A/EUR"] * 3 + ["A/PLN"] * 2 + ["B/EUR"] * 2,
    "date": list(pd.to_datetime([row[2] for row in ROWS])),
    "value": [100, 50, NAN, 400, 410, 70, 80],
    "ccy": [row[1] for row in ROWS],
    "uptime": [1, 0.5, NAN, 1, 1, 0.9875, 1],
    "deposits": [30, NAN, NAN, NAN, 10, 0, 5],
    "Rain %": [1.5, NAN, 2.5, 1.5, 0, -3, 4],
    "promo": [1, 0, 1, 0, 0, NAN, 1],
}


def frame(rows=ROWS):
    return pd.DataFrame(rows, columns=list(TYPES))


def observed(rows=ROWS, **changes):
    return observations_from_frame(frame(rows), columns=HistoryColumns(**NAMES | changes))


def assert_reads(source, size=1):
    """A part of one series has too little to tell minutes from hours, so this also shows that the whole decides."""
    parts = [pickle.loads(pickle.dumps(part)) for part in source.parts(size)]
    np.testing.assert_equal(frame_of(joined(part.read(None) for part in parts), ["ccy"]).to_dict("list"), EXPECTED)
    early = frame_of(joined(part.read(date(2024, 1, 1)) for part in source.parts(size)), ["ccy"])
    np.testing.assert_equal(list(early["value"]), [100, NAN, NAN, 400, NAN, 70, NAN])
    np.testing.assert_equal(list(early["deposits"]), [30, NAN, NAN, NAN, NAN, 0, NAN])
    np.testing.assert_equal(list(early["promo"]), EXPECTED["promo"])


def test_from_a_dataframe():
    assert_reads(MemorySource(observed(), ("ccy",)))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_from_a_file(tmp_path, suffix):
    path = tmp_path / f"history.{suffix}"
    if suffix == "csv":
        words = frame().assign(promo=["Yes", "no", "TRUE", "0", "N", "", "1"])
        words.to_csv(path, index=False, sep=";", decimal=",")
    else:
        getattr(frame(), "to_excel" if suffix == "xlsx" else "to_parquet")(path, index=False)
    rows = cashcast.read(path, **NAMES | {"id": ["atm", "ccy"]})
    np.testing.assert_equal(rows.to_dict("list"), EXPECTED)
    assert "Downtime: 'down' is read in minutes" in "\n".join(rows.attrs["understood"])


def test_from_a_table(database_url):
    make_table(database_url, ROWS, TYPES)
    assert_reads(TableSource(database_url, table="cash", **NAMES))


def test_from_the_store_and_its_export(store):
    store.ingest([observed()], ["ccy"])
    assert_reads(store.source())
    np.testing.assert_equal(next(store.history()).to_dict("list"), EXPECTED)

    again = store.ingest([observed()], ["ccy"])
    assert (again.new_rows, again.restated_rows) == (0, 0)
    assert [notice.message for notice in again.notices] == ["Predictors: 0 new values, and 0 restated."]

    later = store.ingest([observed([("A", "EUR", "2024-01-03", 90, 20, 0, 7, None)], uptime_unit="minutes")], ["ccy"])
    assert (later.new_rows, later.restated_rows) == (1, 0)
    assert next(store.history()).iloc[2, 2:].to_list() == [90, "EUR", 1, 20, 7, 1]


def test_a_file_may_hold_predictors_alone(sqlite_url, tmp_path):
    store = Store.open(sqlite_url)
    store.ingest([observed()], ["ccy"])
    (tmp_path / "weather.csv").write_text("atm,date,Rain %\nB/EUR,2024-01-02,9\nB/EUR,2024-01-03,8\n")
    with read_history(tmp_path / "weather.csv", ReadOptions(predictors="Rain %")) as reading:
        reading.check_against(store.sample)
        summary = store.ingest(reading.batches(), ())
    assert not any(notice.is_warning for notice in (*reading.notices, *summary.notices))
    own = next(store.history()).query("series_id == 'B/EUR'")
    np.testing.assert_equal(own[["value", "Rain %"]].to_numpy(), [[70, -3], [80, 9], [NAN, 8]])


def test_new_days_that_lack_the_stores_deposits_are_a_warning(sqlite_url):
    store, new_day = Store.open(sqlite_url), [("A", "EUR", "2024-01-03", 90, 20, 0, 7, None)]
    store.ingest([observed()], ["ccy"])
    assert "again with --deposits" in store.ingest([observed(new_day, deposits=None)], ["ccy"]).notices[0].message
    assert not any(notice.is_warning for notice in store.ingest([observed(new_day)], ["ccy"]).notices)
    assert next(store.history())["deposits"][2] == 20


def test_a_bad_cell_is_an_error_in_a_dataframe_and_is_set_aside_in_a_table(sqlite_url):
    rows = [*ROWS[3:], ("B", "EUR", "2024-01-03", 90, "lots", 0, "wet", True), (None, "EUR", *ROWS[0][2:])]
    with pytest.raises(InputError, match=r"row 4 .*deposits are not a number"):
        observed(rows[:-1])
    make_table(sqlite_url, rows, TYPES)
    (part,) = TableSource(sqlite_url, table="cash", **NAMES).parts(9)
    read = part.read(None)
    np.testing.assert_equal(frame_of(read, ["ccy"]).iloc[-1][["value", "Rain %", "promo"]].to_list(), [NAN, NAN, 1])
    messages = "\n".join(notice.message for notice in read.notices)
    assert all(cause in messages for cause in ("id is missing", "deposits are not", "'Rain %' is not"))


@pytest.mark.parametrize("field", ["id", "date", "value", "levels", "deposits", "downtime", "predictors"])
def test_a_wrong_column_names_its_flag_and_in_a_form_its_field(sqlite_url, tmp_path, field):
    make_table(sqlite_url, ROWS, TYPES)
    frame().to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(InputError, match=f"Unknown column 'nope'.*--{field}\\.") as error:
        TableSource(sqlite_url, table="cash", **NAMES | {field: "nope"})
    assert f"`source.{field}`" in for_form(str(error.value), ["settings"])
    with pytest.raises(InputError, match=f"Unknown column 'nope'.*--{field}\\.") as error:
        cashcast.read(tmp_path / "in.csv", **NAMES | {field: "nope"})
    assert f"`options.{field}`" in for_form(str(error.value), ["options", "settings"])


def test_names_lose_the_padding_of_a_fixed_width_column(database_url):
    columns = {"series_id": "VARCHAR(8)", "date": "DATE", "value": "INTEGER", "city": "CHAR(8)"}
    make_table(database_url, [("007     ", "2024-01-01", 5, "York    ")], columns)
    assert rows_of(TableSource(database_url, table="cash", levels=["city"])) == [("007", "2024-01-01", 5, "York")]
    assert read_table(database_url, "cash").iloc[0, [0, 3]].to_list() == ["007", "York"]


def test_a_zone_that_cannot_be_applied_is_said(sqlite_url):
    make_table(sqlite_url, [("a", "2024-01-01 23:30:00", 5)], {"series_id": "TEXT", "date": "TEXT", "value": "REAL"})
    (part,) = TableSource(sqlite_url, table="cash", timezone="Asia/Tokyo").parts(1)
    assert "have no offset, so they are taken to be in Asia/Tokyo" in part.read(None).notices[0].message


def test_oracle_is_asked_by_its_own_names_and_for_zoned_times_in_utc():
    dialect = oracle.dialect()
    names = [dialect.normalize_name(name) for name in ("series_id", "DATE_AT", "value")]  # two were made in quotes
    found = find_columns(names, HistoryColumns(id="series_id", date="date_at", value="value"))
    (query,) = PortableReader(sa.table("cash"), found, in_utc=True).queries(None)
    assert str(query.compile(dialect=dialect)).startswith('SELECT "series_id", sys_extract_utc(date_at) AS ')
    reader = PortableReader(sa.table("cash"), SourceColumns("id", (), "at", ("value",)), in_utc=True)
    (packed,) = reader._packed([("a", pd.Timestamp("2024-01-01 23:30").to_pydatetime(), 5)])
    assert packed.dates == "2024-01-01 23:30:00Z"


def test_columns_that_are_not_used_are_named(sqlite_url):
    make_table(sqlite_url, ROWS, TYPES)
    names = NAMES | {"deposits": None, "predictors": ("promo",)}
    for source in (TableSource(sqlite_url, table="cash", **names), read_source(frame(), None, **names)):
        assert "not used: 'taken', 'Rain %'." in source.parts(9)[0].read(None).notices[-1].message
