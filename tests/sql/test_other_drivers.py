"""Databases that the tests cannot start. Their errors are written here as their drivers write them."""

import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import oracle

from cashcast.sql import copying
from cashcast.sql.dialects import generic


def error(kind, *arguments):
    return type(kind, (Exception,), {})(*arguments)


@pytest.mark.parametrize(
    ("raised", "fault"),
    [
        (error("DatabaseError", "ORA-00060: deadlock detected while waiting for resource\nHelp: see"), "transient"),
        (error("ProgrammingError", "[DB2] SQL0911N rolled back. SQLSTATE=40001 SQLCODE=-911"), "transient"),
        (error("Error", "40001", "[40001] [SQL Server]Transaction was deadlocked (1205)"), "transient"),
        (error("DatabaseError", 1205, b"Transaction was deadlocked"), "transient"),
        (error("ProgrammingError", "000625 (57014): Statement has locked table 'CASH'"), "transient"),
        (error("OperationalError", "DPY-6005: cannot connect.\nORA-01017: invalid username/password"), "refused"),
        (error("DatabaseError", "ORA-00942: table or view does not exist"), "other"),
        (error("ProgrammingError", "42S02", "[42S02] Invalid object name 'atm_40001'"), "other"),
    ],
)
def test_a_deadlock_is_tried_again_whatever_the_driver_calls_it(raised, fault):
    assert generic.Generic().diagnose(raised)[0] == fault


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (
            "DPY-6005: cannot connect.\nDPY-6001: no such service\nHelp: see",
            "DPY-6005: cannot connect. DPY-6001: no such service",
        ),
        ("ORA-00942: no such table\nHelp: see", "ORA-00942: no such table"),
        ("Parser Error: syntax error\nLINE 1: SELECT 'private'\n  ^", "Parser Error: syntax error"),
    ],
)
def test_the_cause_on_a_second_line_is_shown(message, cause):
    assert generic.Generic().diagnose(error("DatabaseError", message))[1] == cause


def test_oracle_fetches_many_rows_at_a_time(monkeypatch):
    monkeypatch.setattr(generic, "create_engine", lambda url, **options: oracle.dialect(arraysize=options["arraysize"]))
    assert generic.Generic().engine(sa.make_url("oracle://"), None, write=False).arraysize >= 1000


def test_oracles_copy_holds_the_smallest_p_value():
    create = sa.schema.CreateTable(copying.copied_tables()[1]["series"])
    assert "white_noise_p BINARY_DOUBLE" in str(create.compile(dialect=oracle.dialect()))
