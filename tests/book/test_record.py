"""No kill, retry, overlap or retention loses, doubles or half-writes an order, in any database."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from cashcast.errors import InputError, RunError
from cashcast.settings.loading import load_settings
from cashcast.sql import Store
from cashcast.sql.database import Database
from cashcast.sql.versions import MIGRATIONS, make_room
from cashcast.tasks.refills import orders
from cashcast.tasks.refills.replanning import replan
from cashcast.tasks.refills.stored import make_plan, stored_demand
from tests.book.bank import TUESDAY, Bank, confirmations
from tests.servers import account, engine, execute
from tests.sql.test_upgrades import first_release

IDS = ["atm", "ATM", "x'; drop table runs;--", "🏧 100%s"]


@pytest.fixture
def bank(cashcast, database_url):
    return Bank(dict.fromkeys(IDS, 10_000), [15_000] * len(IDS), database_url)


def test_a_killed_run_writes_nothing_and_a_repeated_finish_nothing_more(bank):
    bank.killed_night(send=True)
    assert bank.book().empty
    assert bank.book("cashcast_book_changes").empty
    assert (bank.store.published_run(), bank.store.book.span()) == (None, None)
    publish = bank.draft(send=True)
    publish(), publish()
    assert sorted(bank.book("cashcast_book_changes")["series_id"]) == sorted(IDS)

    sent = bank.book()
    bank.trade()
    bank.night()
    assert bank.store.prune(1)
    assert bank.book().equals(sent)
    bank.trade(dict(zip(sent["series_id"], sent["load"], strict=True)))
    bank.night()
    assert bank.book()["delivered_on"].tolist() == [TUESDAY] * len(IDS)


def test_runs_and_people_at_once_send_and_deliver_each_order_once(bank):
    settings = load_settings(flags={"db": bank.url})
    bank.night()
    monday = bank.draft(send=True)
    bank.trade()
    tuesday = bank.draft(send=True)
    van = confirmations(*((name, TUESDAY, 50_000) for name in IDS))
    with ThreadPoolExecutor(4) as pool:
        senders = [monday, tuesday, *[lambda: orders.send(bank.store, settings)] * 2]
        list(pool.map(lambda send: send(), senders))
        assert sorted(bank.book()["series_id"]) == sorted(IDS)
        list(pool.map(lambda _: orders.deliver(bank.store, settings, van), range(4)))
    assert bank.book()["delivered_load"].count() == len(IDS)


def test_a_plan_that_a_newer_run_overtook_changes_nothing(cashcast):
    bank = Bank({"a": 10_000}, [15_000])
    bank.night()
    run, settings = bank.store.published_run(), load_settings(flags={"refill.machines": "machines.csv"})
    settings = settings.changed({"refill.send": True})
    draft = make_plan(bank.store, run.id, stored_demand(bank.store, run), bank.store.read("series", run.id), settings)
    bank.night()
    with pytest.raises(RunError, match="Plan again"):
        bank.store.replace_plan(run.id, draft.plan.tables(), draft.last_order_seen, draft.entry)
    assert bank.book().empty
    replan(settings)
    assert len(bank.book()) == 1


def test_a_banks_own_book_is_not_taken_over_by_the_upgrade(database_url):
    database = Database.at(database_url)
    make_room(database)
    with database.writing() as connection:
        config = Config(attributes={"connection": connection, "is_new": True})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, "0003")
    execute(database_url, "CREATE VIEW cashcast_order_book AS SELECT 7 AS n")
    with pytest.raises(InputError, match="already has cashcast_order_book"):
        Store.open(database_url)
    assert execute(database_url, "SELECT * FROM cashcast_order_book") == [(7,)]
    execute(database_url, "DROP VIEW cashcast_order_book")
    Store.open(database_url)
    with closing(engine(database_url).connect()) as connection:
        assert "planned_load" in connection.execute(sa.text("SELECT * FROM cashcast_order_book")).keys()  # noqa: SIM118


def test_the_view_of_an_upgraded_mariadb_store_outlives_its_maker(mariadb_url):
    first_release(mariadb_url)
    maker, successor = account(mariadb_url, "ALL ON *"), account(mariadb_url, "ALL ON *")
    Store.open(maker)
    execute(mariadb_url, f"DROP USER {sa.make_url(maker).username}")
    Store.open(successor).mend_views()
    assert execute(account(mariadb_url, "SELECT ON cashcast_order_book"), "SELECT * FROM cashcast_order_book") == []
