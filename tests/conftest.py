import os
from importlib.util import find_spec
from pathlib import Path

import pytest

pytest_plugins = [name for name in ("tests.servers", "tests.prefect_server") if find_spec(name)]


@pytest.fixture(scope="session")
def data_folder():
    """The public data sets, which are not part of the repository."""
    folder = Path(os.environ.get("CASHCAST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}: set CASHCAST_DATA")
    return folder
