"""The copy of the views in another database."""

import pytest
import sqlalchemy as sa

from cashcast.errors import InputError
from cashcast.sql import Store
from tests.servers import engine, execute
from tests.sql.samples import whole_run


@pytest.fixture
def source(tmp_path):
    store = Store.open(tmp_path / "store.db")
    whole_run(store)
    return store


@pytest.mark.parametrize("kind", ["duckdb", "sqlite", "postgres", "mariadb"])
def test_a_table_of_the_users_is_refused_and_left_alone(kind, request, source):
    def refused():
        execute(url, "CREATE TABLE cashcast_latest_orders (n INTEGER)", "INSERT INTO cashcast_latest_orders VALUES (7)")
        with pytest.raises(InputError, match="already has cashcast_latest_orders, which cashcast did not create"):
            source.copy_views(url)
        assert execute(url, "SELECT * FROM cashcast_latest_orders") == [(7,)]

    url = request.getfixturevalue(f"{kind}_url")
    refused()
    assert not sa.inspect(engine(url)).has_table("cashcast_latest_copy")

    execute(url, "ALTER TABLE cashcast_latest_orders RENAME TO my_orders")
    assert source.copy_views(url) > 0

    execute(url, "DROP TABLE cashcast_latest_orders")  # as in the copy of a version that did not have it yet
    refused()


@pytest.mark.parametrize("kind", ["duckdb", "sqlite", "postgres", "mariadb"])
def test_the_order_book_is_copied(kind, request, source, tmp_path):
    execute(
        f"sqlite:///{tmp_path / 'store.db'}",
        "INSERT INTO cashcast_book (order_id, series_id, order_date, date, load, status, late, doubt_days, kind, "
        "changed_by) VALUES (4, '007', '2024-04-01', '2024-04-02', 50000, 'sent', 0, 0, 'added', 'sheet')",
    )
    url = request.getfixturevalue(f"{kind}_url")
    source.copy_views(url)
    copied = execute(url, "SELECT order_id, series_id, book.load, planned_load FROM cashcast_latest_order_book book")
    assert copied == [(4, "007", 50_000, None)]
