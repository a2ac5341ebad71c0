import os

from cashcast.tasks.pools.folders import scratch_folder


def test_a_killed_runs_folder_is_removed_and_a_live_ones_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with scratch_folder() as live:
        (lock,) = live.iterdir()
        abandoned = live.with_name(f"{live.name}-killed")
        abandoned.mkdir()
        (abandoned / lock.name).touch()
        for folder in (live, abandoned):
            os.utime(folder / lock.name, (0, 0))
        with scratch_folder():
            assert (live.exists(), abandoned.exists()) == (True, False)
    assert not list(tmp_path.iterdir())
