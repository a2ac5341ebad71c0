import pytest

from cashcast.sql import Store


@pytest.fixture
def store(database_url):
    return Store.open(database_url)
