import base64
import errno
from datetime import timedelta
from pathlib import Path

import pytest

from cashcast import InputError
from cashcast.report import nodes, write_report
from cashcast.report.fleet import history_of
from cashcast.tasks.reporting import report_run
from tests.report.fleets import AS_OF, busy, embedded, forecast, history, stored


def test_a_report_replaces_the_last_and_leaves_nothing_else(results, tmp_path):
    path = tmp_path / "report.html"
    path.write_text("yesterday's")
    assert write_report(results, str(path)) == path
    assert list(tmp_path.iterdir()) == [path]
    assert sorted(embedded(path).query("charted")["node"]) == sorted(results.read("series")["node"])


def test_a_full_disk_leaves_the_last_report(results, tmp_path, monkeypatch):
    def fill(self, data):
        self.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "report.html"
    path.write_text("yesterday's")
    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.raises(OSError, match="No space"):
        write_report(results, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["yesterday's"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("cashcast.db", r"ends in \.html"), ("absent/report.html", "Cannot write"), ("folder.html", "Cannot write")],
)
def test_a_bad_path_is_refused(results, tmp_path, name, message):
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(InputError, match=message):
        write_report(results, tmp_path / name)
    assert [each.name for each in tmp_path.iterdir()] == ["folder.html"]


@pytest.mark.parametrize(("name", "nearest"), [("shiftde", "'shifted'"), ("Bath", "south/bath")])
def test_an_unknown_node_is_refused_with_the_nearest(results, tmp_path, name, nearest):
    with pytest.raises(InputError, match=f"Unknown node '{name}'.*{nearest}"):
        write_report(results, tmp_path / "report.html", ["ATM1", name])
    assert not any(tmp_path.iterdir())


def test_only_a_finished_forecast_has_a_report(store, results, tmp_path):
    failed = store.start_run("backtest", {})
    store.fail_run(failed, "no history")
    with pytest.raises(InputError, match="not a finished forecast"):
        write_report(store.results(failed), tmp_path / "report.html")


def test_a_full_report_is_under_25_megabytes(results, tmp_path):
    rest = write_report(results, tmp_path / "report.html").stat().st_size
    assert rest + nodes._ROW_BYTES + nodes._DETAIL_BYTES < 24e6


def test_a_large_fleet_keeps_the_nodes_that_matter(results, tmp_path, monkeypatch):
    monkeypatch.setattr(nodes, "_ROW_BYTES", 2500)
    monkeypatch.setattr(nodes, "_DETAIL_BYTES", 80_000)
    monkeypatch.setattr(nodes, "_NODES_A_READ", 10)
    path = write_report(results, tmp_path / "report.html", ["quiet"])
    rows = embedded(path)
    charted = set(rows.query("charted")["node"])

    assert {"total", "south", "south/bath", "quiet", "shifted", "removed", "new"} <= charted
    assert "ATM20" in set(rows["node"])
    assert "ATM1" not in set(rows["node"])
    assert (rows["above"] < rows.index).all()
    assert f"charts {len(charted)} and lists {len(rows)} of the 35 nodes" in " ".join(path.read_text("utf-8").split())


def test_the_nodes_asked_for_are_charted_whatever_they_take(results, tmp_path, monkeypatch):
    monkeypatch.setattr(nodes, "_ROW_BYTES", 0)
    monkeypatch.setattr(nodes, "_DETAIL_BYTES", 0)
    rows = embedded(write_report(results, tmp_path / "report.html", ["ATM1"]))
    assert rows.query("charted")["node"].tolist() == ["total", "north", "north/leeds", "ATM1"]


def test_an_earlier_run_has_its_report_after_its_history_was_pruned(tmp_path):
    store = stored(tmp_path, history({"kept": busy(1000, 0, 84), "other": busy(500, 1, 84)}))
    first = forecast(store, as_of=AS_OF - timedelta(3))
    seen = history_of(first, "series", "kept").to_numpy("<f4").tobytes()
    forecast(store)
    store.prune(10)
    assert first.read("histories").empty

    page = report_run(store, store.run(first.run.id), tmp_path / "report.html").read_text("utf-8")
    assert f'"history":"{base64.b64encode(seen).decode()}"' in page
    assert "Cash forecast from 13 Dec 2024" in page
    assert "A later run has taken its place" in page
