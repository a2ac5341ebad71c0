"""Each message about what a file means has a remedy, which is followed here."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from tests.files.samples import ACROSS, CLEAN, DAYS, LONG, ROWS, WIDE, advice, by_day


def refusal(read, content, **options):
    with pytest.raises(InputError) as error:
        read(content, **options)
    return str(error.value)


def ledger(kinds, size=900):
    """Transactions, each of one of the `kinds`: its type, its operation and its share of the rows."""
    random = np.random.default_rng(0)
    picks = random.choice(len(kinds), size, p=[share for *_, share in kinds])
    return pd.DataFrame(
        {
            "atm": random.choice(["A", "B"], size),
            "when": pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(random.integers(0, 20 * 86_400, size)), "s"),
            "type": [kinds[pick][0] for pick in picks],
            "operation": [kinds[pick][1] for pick in picks],
            "amount": 50 * random.integers(1, 9, size),
        }
    )


@pytest.mark.parametrize(
    ("credit", "debit", "cash", "deposit", "transfer"),
    [("CREDIT", "OUTGOING", "WITHDRAWAL", "DEPOSIT", "TRANSFER"), ("PRIJEM", "VYDAJ", "VYBER", "VKLAD", "PREVOD")],
)
def test_of_two_columns_of_kinds_the_advice_takes_the_one_that_keeps_the_cash(
    read, credit, debit, cash, deposit, transfer
):
    rows = ledger([(credit, deposit, 0.3), (debit, transfer, 0.1), (debit, cash, 0.55), (cash, cash, 0.05)])
    message = refusal(read, rows)
    assert "'type'" in message
    assert advice(message, "--where") == f"operation={cash}"
    found = read(rows, where=[f"operation={cash}"])
    assert (found.cells, found.warnings) == (by_day(rows[rows["operation"] == cash]), "")
    assert advice(read(rows, where=[f"type={cash}"]).warnings, "--where") == f"operation={cash}"


def test_choosing_the_payouts_does_not_let_currencies_be_summed(read):
    rows = ledger([("EUR", "WITHDRAWAL", 0.4), ("PLN", "WITHDRAWAL", 0.4), ("PLN", "DEPOSIT", 0.2)])
    rows, where = rows.rename(columns={"type": "Currency Code"}), ["operation=WITHDRAWAL"]
    _, key, _, level = shlex.split(re.search(r"(--id .*?)\. ", refusal(read, rows, where=where))[1])
    found = read(rows, where=where, id=key, levels=[level])
    paid = rows[rows["operation"] == "WITHDRAWAL"]
    assert found.cells == by_day(paid.assign(atm=paid["atm"] + "/" + paid["Currency Code"]))
    assert found.paths["A/EUR"] == ("EUR",)


def test_cassettes_become_series_of_their_own(read):
    rows = [[*LONG[0], "cassette"], *([name, day, cash + n, f"c{n}"] for name, day, cash in ROWS for n in (1, 2))]
    found = read(rows, id=advice(refusal(read, rows), "--id"))
    assert found.cells == {(f"{name}/c{n}", day): cash + n for (name, day), cash in CLEAN.items() for n in (1, 2)}
    rows[4][3] = ""
    assert "line 5, column 'cassette' (''): the id is missing" in refusal(read, rows, id="atm,cassette")


@pytest.mark.parametrize(("names", "marks"), [(["Inflow", "Outflow"], 25), (["Masuk", "Keluar"], 3), (["Keluar"], 1)])
def test_amounts_beside_marks_of_special_days_are_not_machines(read, names, marks):
    random, months = np.random.default_rng(0), pd.date_range("2020-01-01", periods=48, freq="MS")
    rows = pd.DataFrame({"date": months} | {name: random.integers(90_000, 120_000, 48) for name in names})
    for mark in range(marks):
        rows[f"Feast {chr(65 + mark)}"] = 1 * (months.month == mark % 12 + 1)
    assert "--value" in refusal(read, rows)
    assert read(rows, value=names[-1]).values == list(rows[names[-1]])


@pytest.mark.parametrize("header", ["Deposits", "Cash In", "inflow", "Einzahlungen", "amount_in", "CashIn Amt"])
def test_an_unused_column_of_deposits_is_a_warning(read, header):
    rows = [[*LONG[0], header], *([*row, 70] for row in ROWS)]
    found = read(rows, value="cash", deposits=advice(read(rows, value="cash").warnings, "--deposits"))
    assert (set(found.covariates["deposits"]), found.warnings) == ({70}, "")


@pytest.mark.parametrize("header", ["No Of Deposits", "deposit_count", "Days In Month", "Pin"])
def test_other_unused_columns_are_not(read, header):
    assert not read([[*LONG[0], header], *([*row, 70] for row in ROWS)], value="cash").warnings


def test_an_unused_column_of_downtime_is_named(read):
    rows = [[*LONG[0], "Downtime Mins"], *([*row, 144] for row in ROWS)]
    assert set(read(rows, downtime=advice(read(rows).notes, "--downtime")).covariates["uptime"]) == {0.9}


@pytest.mark.parametrize("shape", [LONG, WIDE, ACROSS])
def test_a_machine_at_total_leeds_road_is_kept(read, shape):
    found = read([["Total Leeds Road" if cell == "Leeds" else cell for cell in row] for row in shape])
    assert found.cells == {(name.replace("Leeds", "Total Leeds Road"), day): v for (name, day), v in CLEAN.items()}
    assert not found.warnings


def test_a_true_total_is_told_from_it(read):
    rows = [[*WIDE[0][:-1], "Total Leeds Road", "Total"], *([*row, sum(row[1:])] for row in WIDE[1:])]
    assert set(read(rows).paths) == {"Zürich HB", "007", "Total Leeds Road"}


def test_its_row_with_no_date_is_a_fault_and_not_a_total(read):
    rows = [[*LONG[0], "site"], *([*row, "Total Leeds Road"] for row in ROWS), ["Leeds", "", 5, "Total Leeds Road"]]
    assert "line 20, column 'date'" in refusal(read, rows)
    rows[-1][1] = DAYS[-1].replace(day=20)
    assert read(rows).cells["Leeds", "2024-01-20"] == 5
