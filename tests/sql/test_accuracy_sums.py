import pandas as pd
import pytest

from tests.sql.samples import finish, frame


def test_the_database_adds_up_one_levels_accuracy_for_each_origin(store):
    rows = frame("accuracy", ("a", "b", "c"), periods=2)
    rows = rows.assign(level=["total"] * 2 + ["series"] * 4, actual=[9.0, 9, 1, -2, -3, 4])
    run = store.start_run("forecast", {})
    store.save(run, {"accuracy": rows})
    finish(store, run)

    sums = store.accuracy_sums(run, "series").sort_values("forecast_as_of")
    wanted = rows[2:].groupby("forecast_as_of").sum(numeric_only=True)
    assert pd.to_datetime(sums["forecast_as_of"]).tolist() == wanted.index.tolist()
    assert sums[wanted.columns].to_numpy() == pytest.approx(wanted.to_numpy(float))
    assert sums["volume"].tolist() == [4, 6]
    assert store.accuracy_sums(run, "region").empty
