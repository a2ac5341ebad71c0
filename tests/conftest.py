import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import certifi
import pytest

pytest_plugins = ["tests.prefect_server", "tests.scheduling", "tests.servers"]


def pytest_configure(config):
    """Three savings, which workers and commands inherit.

    With a core for each worker, a second BLAS thread only spins. Without bytecode, each command would compile the
    source again. And each Prefect client and PyMySQL connection parses every trusted certificate, though no test needs
    one; Prefect refuses a file with none.
    """
    folder = TemporaryDirectory(prefix="cashcast-")
    config.add_cleanup(folder.cleanup)
    first, end, _ = certifi.contents().partition("-----END CERTIFICATE-----\n")
    (certificate := Path(folder.name, "first.pem")).write_text(first + end)
    os.environ.update(OPENBLAS_NUM_THREADS="1", SSL_CERT_FILE=str(certificate))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False


@pytest.fixture(scope="session")
def data_folder():
    """The public data sets, which are not part of the repository."""
    folder = Path(os.environ.get("CASHCAST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        from tests.servers import unavailable

        unavailable(f"There is no public data in {folder}. Set CASHCAST_DATA to its folder.")
    return folder
