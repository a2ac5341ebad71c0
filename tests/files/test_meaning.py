"""Files that mean something other than they seem. Each error's advice is followed, and must give the right numbers."""

import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from tests.files.samples import CLEAN, DAYS, LONG, ROWS, WIDE, advice, by_day

DATES = pd.date_range("2024-01-01", periods=60)
FOREIGN = {"when": "Aika", "atm": "Laite", "amount": "Summa", "kind": "Laji"}


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def payouts(random):
    when = DATES[0] + pd.to_timedelta(np.sort(random.integers(0, 10 * 86_400, 400)), "s")
    return pd.DataFrame(
        {"when": when, "atm": random.choice(["A", "B"], 400), "amount": random.choice([20, 50, 100, 200], 400)}
    )


@pytest.fixture
def ask(read):
    def ask(content, message, **options):
        with pytest.raises(InputError, match=message) as error:
            read(content, **options)
        return str(error.value)

    return ask


def with_others(payouts, payout, other, scale=1):
    others = payouts[::5].assign(kind=other, amount=payouts["amount"][::5] * scale)
    others["when"] += pd.Timedelta(seconds=1)
    return pd.concat([payouts.assign(kind=payout), others]).sort_values("when")


@pytest.mark.parametrize(
    "kinds",
    [("WITHDRAWAL", "DEPOSIT"), ("Para Çekme", "Para Yatırma"), ("取款", "存款"), ("W", "D"), ("Approved", "Declined")],
)
def test_kinds_of_transaction_are_known_by_their_names(read, ask, payouts, kinds):
    rows = with_others(payouts, *kinds).rename(columns=FOREIGN)
    message = ask(rows, "'Laji' separates kinds.*guessed: id 'Laite', date 'Aika', value 'Summa'")
    assert read(rows, where=(advice(message, "--where"),)).cells == by_day(payouts)


@pytest.mark.parametrize("scale", [6, -1, 1.013], ids=["larger", "negative", "not in notes"])
@pytest.mark.parametrize("kinds", [("x", "y"), (1, 21)])
def test_kinds_of_transaction_are_known_by_their_amounts(read, ask, payouts, kinds, scale):
    rows = with_others(payouts, *kinds, scale).rename(columns=FOREIGN)
    ask(rows, "'Laji' separates.*--where Laji=", value="Summa", id="Laite")
    assert read(rows, value="Summa", where=(f"laji={kinds[0]}",)).cells == by_day(payouts)
    assert "--where" in read(rows, value="Summa", id="Laite", transactions=True).warnings


def test_deposits_are_found_after_any_number_of_withdrawals(ask, payouts, small_blocks):
    rows = with_others(pd.concat([payouts] * 8), "Withdrawal", "Deposit").sort_values("kind", ascending=False)
    ask(rows, "--where kind=Withdrawal")


def test_kinds_are_asked_about_before_summing_is_advised(read, ask, payouts):
    rows = with_others(payouts, "Withdrawal", "Deposit").assign(when=lambda rows: rows["when"].dt.date)
    assert "--transactions" not in ask(rows, "--where")
    ask(rows, "--where", transactions=True)
    ask(rows, "--transactions", where=("kind=withdrawal",))
    assert read(rows, where=("kind=withdrawal",), transactions=True).cells == by_day(payouts)


@pytest.mark.parametrize(
    ("header", "kinds"), [("kind", ("Withdrawal", "Deposit")), ("code", ("WDL", "DEP")), ("txn_code", (1, 21))]
)
def test_kinds_are_not_taken_for_ids(read, ask, payouts, header, kinds):
    rows = with_others(payouts, *kinds).drop(columns="atm").rename(columns={"kind": header})
    ask(rows, f"--where {header}=")
    assert read(rows, where=(f"{header}={kinds[0]}",), name="A").cells == by_day(payouts.assign(atm="A"))


def test_kinds_in_a_table_with_dates_across(read, ask):
    rows = [["atm", "flow", *DAYS[:2]], ["A", "Cash out", 1, 2], ["A", "Cash in", 7, 8]]
    assert read(rows, where=(advice(ask(rows, "--where"), "--where"),)).values == [1, 2]


@pytest.mark.parametrize(
    ("header", "kinds", "scale"),
    [
        ("card_type", ("Debit", "Credit"), 1),
        ("Type", ("On-Us", "Off-Us"), 1),
        ("country", ("GB", "IN"), 1),
        ("type", ("Withdrawal", "Fast Cash"), 1),
        ("type", ("Withdrawal", "Balance Inquiry"), 0),
    ],
)
def test_other_ways_to_divide_payouts_raise_no_question(read, payouts, header, kinds, scale):
    rows = with_others(payouts, *kinds, scale)
    found = read(rows.rename(columns={"kind": header}))
    assert (found.cells, found.warnings) == (by_day(rows), "")


def test_conditions_on_one_column_are_alternatives_and_on_two_must_both_hold(read, ask, payouts):
    rows = with_others(payouts, "Withdrawal", "Deposit")
    assert read(rows, where=("kind=Withdrawal", "kind=Deposit", "atm=A")).cells == by_day(rows[rows["atm"] == "A"])
    ask(rows, "Did you mean 'Withdrawal'", where=("kind=Withdrawl",))
    ask(rows, "a column and a value", where=("Withdrawal",))


def readings(random, every, count=200):
    """Two machines' counters, with the `amount` that each reading added."""
    frames = []
    for atm in "AB":
        amounts = pd.Series(random.poisson(4, count) * 50)
        refills = np.isin(np.arange(count), np.cumsum(random.integers(8, 20, count))).cumsum()
        when = pd.date_range(DATES[0], periods=count, freq=every)
        frames.append(
            pd.DataFrame({"when": when, "atm": atm, "c": amounts.groupby(refills).cumsum(), "amount": amounts})
        )
    return pd.concat(frames)


@pytest.mark.parametrize("every", ["h", "317min", "D"])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_a_counter_is_not_summed(read, ask, random, every, order):
    rows = readings(random, every)
    written = rows.drop(columns="amount")[::order]
    ask(written, "only rise until they restart.*--counter")
    assert read(written, counter=True).cells == by_day(rows[rows.index > 0])


def test_the_first_reading_is_the_start_and_a_state_is_no_id(read, ask):
    moments = pd.date_range("2024-01-01 08:00", periods=5, freq="12h")
    rows = [["Aika", "Tila", "Ulos"], *zip(moments, "aabab", [10, 40, 45, 90, 90], strict=True)]
    ask([[row[0], row[2]] for row in rows], "--counter")
    ask(rows, "--id none", counter=True)
    assert read(rows, counter=True, id="none").values == [30, 50, 0]


def test_a_counter_that_drops_out_or_is_corrected_does_not_count_twice(read):
    def paid(*counts):
        found = read([["date", "cash"], *zip(DATES.date, counts, strict=False)], counter=True)
        return found.values, found.warnings

    assert paid(900, 910, 920, 0, 940, 950)[0] == [10, 10, 20, 10]
    assert "days that have none" in paid(900, 910, 920, 0, 940, 950)[1]
    assert paid(900, 910, 920, 0, 10, 20) == ([10, 10, 0, 10, 10], "")
    assert paid(900, 910, 920, 915, 925)[0] == [10, 10, None, 10]


def test_values_that_look_like_a_counter_can_be_declared_payouts(read, ask, random):
    hourly, daily = (readings(random, every).assign(amount=lambda rows: rows.pop("c")) for every in "hD")
    ask(hourly, "really are payouts, pass --transactions")
    found = read(hourly, transactions=True)
    assert found.cells == by_day(hourly)
    assert "--counter" in found.warnings
    assert read(daily, value=advice(ask(daily, "--value"), "--value")).cells == by_day(daily)


@pytest.mark.parametrize("amounts", [range(60), [20, 50, 100, 200] * 15, np.arange(60) * 7 % 50])
@pytest.mark.parametrize("every", ["D", "minutes"])
def test_made_up_amounts_are_no_counter(read, amounts, every):
    when = DATES if every == "D" else DATES[0] + pd.to_timedelta(np.arange(60) ** 2, "min")
    rows = pd.DataFrame({"when": when, "atm": "A", "amount": amounts})
    assert (read(rows).cells, read(rows).warnings) == (by_day(rows), "")


def test_payouts_are_not_taken_for_a_counter_in_silence(read, payouts):
    assert "Leave out --counter" in read(payouts, counter=True).warnings


def test_a_balance_is_not_summed(read, ask, random):
    rows = readings(random, "h")
    written = rows.assign(c=50_000 - rows["c"]).drop(columns="amount")
    ask(written, "as a balance does.*--counter --negate")
    ask(written, "add --negate", counter=True)
    ask(written.rename(columns={"c": "Saldo"}), "balance.*--counter --negate")
    found = read(written, counter=True, negate=True)
    assert found.cells == by_day(rows[(rows.index > 0) & (rows["c"].diff() >= 0)])
    assert "unknown" in found.warnings


def test_negative_payouts_are_a_warning(read):
    rows = [LONG[0], *([atm, day, -value] for atm, day, value in ROWS)]
    assert "pass --negate" in read(rows).warnings
    assert (read(rows, negate=True).cells, read(rows, negate=True).warnings) == (CLEAN, "")
    assert "Leave out --negate" in read(LONG, negate=True).warnings
    assert not read([*rows[:10], *ROWS[9:]]).warnings


MEASURES = {
    "names": lambda out, other: {"paid_in_atm": other, "balance_atm": other[::-1]},
    "signs": lambda out, other: {"sisään": -other},
    "sizes": lambda out, other: {"tilit": other * 500},
    "count": lambda out, other: {"kpl": out // 40},
    "stock": lambda out, other: {"tilit": 3000 + np.arange(len(out))},
    "balance": lambda out, other: {"sisään": other, "kassa": 2000 + np.cumsum(other - out)},
    "total": lambda out, other: {"sisään": other, "yhteensä": out + other},
}


@pytest.mark.parametrize("kind", MEASURES)
def test_measures_are_not_machines(read, ask, random, kind):
    out, other = random.integers(200, 900, (2, len(DATES)))
    others = MEASURES[kind](out, other)
    rows = pd.DataFrame({"day": DATES, "out": out, **others})
    ask(rows, "--value, or pass --value all")
    assert read(rows, value="out").values == list(out)
    assert list(read(rows, value="all").paths) == ["out", *others]


def test_machines_of_different_sizes_are_not_measures(read, random):
    sizes = {"Leeds": 1, "Cash Street": 30, "York": 600}
    rows = pd.DataFrame({"day": DATES} | {name: size * random.integers(2, 20, 60) for name, size in sizes.items()})
    assert list(read(rows).paths) == list(sizes)


@pytest.fixture
def blank_first(random):
    rows = pd.MultiIndex.from_product([DATES[:20][::-1], range(1, 201)], names=["when", "atm"]).to_frame(index=False)
    amounts = pd.Series(random.integers(1, 9000, len(rows))).where(rows.index >= 3400)
    return rows.assign(model=np.where(rows["atm"] % 2, "A", "B"), amount=amounts)


def test_a_value_that_is_empty_at_first_is_still_the_value(read, ask, blank_first):
    def known(found):
        return {key: value for key, value in found.cells.items() if value is not None}

    truth = by_day(blank_first.dropna())
    assert known(read(blank_first.set_axis(["fecha", "codigo_cajero", "tipo", "demanda"], axis=1))) == truth
    foreign = blank_first.set_axis(["pvm", "kone", "malli", "menekki"], axis=1)
    ask(foreign, "'kone', 'menekki'.*--value", transactions=True)
    assert known(read(foreign, value="menekki")) == truth


def test_an_id_is_never_taken_for_the_value(read, ask, blank_first, payouts):
    foreign = blank_first.set_axis(["pvm", "kone", "malli", "menekki"], axis=1)
    ask(foreign.assign(menekki=None), "'kone' seems to hold ids", transactions=True)
    ask(foreign.drop(columns="malli"), "'kone' holds the same numbers every day", transactions=True)
    numbered = payouts.assign(atm=payouts["atm"].map({"A": 101, "B": 102}))
    ask(numbered.rename(columns=FOREIGN), "--value")
    assert read(numbered.rename(columns=FOREIGN), value="Summa").cells == by_day(numbered)
    ask([["atm", "date", "koko"], *([atm, day, len(atm) * 1000.5] for atm, day, _ in ROWS)], "one value.*--value")


@pytest.mark.parametrize(("header", "cell"), [("Laji", "Nosto"), ("Type", "Withdrawal"), ("Bank", "Lloyds")])
def test_a_column_with_one_value_is_not_the_id(read, header, cell):
    assert list(read([["date", header, "cash"], *([day, cell, 1] for day in DAYS)]).paths) == ["cash"]


@pytest.mark.parametrize(("header", "cell"), [("Site", "Leeds"), ("Банкомат", "Центр"), ("Laite", "ATM 7")])
def test_unless_it_is_named_like_one(read, header, cell):
    assert list(read([["date", header, "cash"], *([day, cell, 1] for day in DAYS)]).paths) == [cell]


def test_an_id_that_changes_only_after_thousands_of_rows_is_found(read, payouts):
    rows = pd.concat([payouts.assign(atm="Tori")] * 8 + [payouts.assign(atm="Asema")])
    assert read(rows.rename(columns=FOREIGN)).cells == by_day(rows)


def test_a_value_of_the_whole_branch_asks_which_id(read, ask, random):
    branches = pd.MultiIndex.from_product([["B1", "B2"], DATES], names=["atm", "when"]).to_frame(index=False)
    branches["amount"] = random.integers(1, 9000, len(branches))
    rows = branches.merge(pd.DataFrame({"atm": ["B1", "B2"] * 2, "machine": list("PQRS")})).sort_values("machine")
    rows = rows.rename(columns={"atm": "Konttori"})
    assert read(rows, id=advice(ask(rows, "--id"), "--id")).cells == by_day(branches)
    assert list(read(rows, id="machine").paths) == list("PQRS")
    assert list(read(rows.assign(amount=random.integers(1, 9000, len(rows)))).paths) == list("PQRS")


def test_a_finer_id_is_advised_before_summing(read, ask):
    rows = [["product", "pankki", "date", "cash"], *(["cash", *row] for row in ROWS)]
    assert read(rows, id=advice(ask(rows, "names the machines"), "--id")).cells == CLEAN


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("spell", ["{:%d-%b-%y}", "{} 09:00"])
def test_dates_that_start_again_are_not_transactions(read, ask, spell, order):
    stacked = [[spell.format(day), value] for _, day, value in ROWS[::order]]
    assert "--transactions" not in ask([["Date", "Dispense"], *stacked], "start again at line 8.*column of ids")
    with_ids = [[*row, atm] for row, (atm, _, _) in zip(stacked, ROWS[::order], strict=True)]
    assert read([["Date", "Dispense", "ATM"], *with_ids]).cells == CLEAN


def test_hours_that_start_again_are_not_summed(ask, random):
    hours = pd.date_range(DATES[0], periods=50, freq="h")
    ask(pd.DataFrame({"when": hours.append(hours), "amount": random.integers(1, 900, 100)}), "start again at line 52")


def test_transactions_that_start_again_are_not_summed_but_late_ones_are(read, ask, payouts):
    rows = payouts.sort_values("atm", kind="stable").drop(columns="atm")
    ask(rows, "start again.*sort them")
    assert read(rows.sort_values("when"), name="A").cells == by_day(payouts.assign(atm="A"))
    late = payouts.loc[[*range(50, 400), 3, 40]].assign(atm="A")
    assert read(late.drop(columns="atm"), name="A").cells == by_day(late)


def test_a_second_export_below_the_first_is_not_summed(ask):
    assert "--transactions" not in ask([*LONG, *([atm, day, 1] for atm, day, _ in ROWS)], "start again at line 20")


def test_parts_of_a_day_may_be_summed_though_they_come_one_after_another(read, ask):
    rows = [[*LONG[0], "cassette"], *([*row, cassette] for cassette in "ab" for row in ROWS)]
    rows[-1][2] += 1
    ask(rows, "--transactions")
    assert read(rows, transactions=True).values[0] == 2 * ROWS[0][2]


def test_uptime_is_read_only_when_asked_for(read, ask):
    rows = [[*LONG[0], "Uptime"], *([*row, cell] for row, cell in zip(ROWS, ["50%", "", "1", "0.25"], strict=False))]
    found = read(rows)
    assert not found.covariates
    found = read(rows, uptime=advice(found.notes, "--uptime"))
    np.testing.assert_equal(found.covariates["uptime"], [0.5, np.nan, 1, 0.25])
    ask([*rows, ["a", DAYS[0], 1, "most"]], "line 6, column .Uptime.*not a number", uptime="uptime")
    ask(WIDE, "--uptime needs a row for each series", uptime="Leeds")
