import os

import pytest

from cashcast.sql import Store


@pytest.fixture
def store(database_url):
    return Store.open(database_url)


@pytest.fixture(autouse=True)
def _no_certificates(monkeypatch):
    """PyMySQL parses the system's certificates for each connection, which would take most of these tests' time."""
    monkeypatch.setenv("SSL_CERT_FILE", os.devnull)
