from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cashcast import InputError
from cashcast.book import Order
from cashcast.frequency import day_number
from cashcast.models.intermittent import classify
from cashcast.models.simulation import paper_fleet, realistic_fleet
from cashcast.models.simulation.machines import SimulatedMachines
from cashcast.models.simulation.mixed import mixed_fleet

END = date(2025, 6, 30)
DAYS = np.arange(day_number(END) - 729, day_number(END) + 1)


def panel(atms, seed=1):
    blocks = []
    for batch in realistic_fleet(atms, len(DAYS), seed, END).batches():
        blocks.append(np.full((len(batch.ids), len(DAYS)), np.nan))
        blocks[-1][batch.series, batch.days - DAYS[0]] = batch.values
    return np.concatenate(blocks)


def test_the_papers_fleet_comes_out_exactly():
    (batch,) = paper_fleet().batches()
    assert (batch.ids[0], batch.ids[-1]) == ("ATM1_50UP_UNIFORM_ERROR", "ATM12_70DOWN_NORMAL_ERROR")
    assert (batch.days.min(), batch.days.max()) == (day_number(date(2014, 5, 1)), day_number(date(2015, 4, 30)))
    assert_array_equal(batch.values[:3], [1520, 1511, 528])
    assert (len(batch.values), batch.values.sum()) == (12 * 365, 7_324_144)


def test_an_atm_depends_on_the_seed_and_not_on_the_fleets_size():
    assert_array_equal(panel(500)[:250], panel(250))
    assert not np.array_equal(panel(1), panel(1, seed=2), equal_nan=True)


def test_a_large_fleet_comes_in_small_batches():
    fleet = realistic_fleet(10**9, 30, 0, END)
    batches = fleet.batches()
    first, second = next(batches), next(batches)
    assert len(first.ids) < 1000
    assert set(first.ids).isdisjoint(second.ids)
    assert {len(path) for path in first.paths} == {len(fleet.levels)}


def test_sixty_atms_hold_every_kind():
    values = panel(60)
    known, sundays = ~np.isnan(values), DAYS % 7 == 3
    busy = ~classify(values)[2]
    whole = values[busy & known[:, 0] & known[:, -1]]
    growth = np.nanmean(whole[:, -90:], axis=1) / np.nanmean(whole[:, 275:365], axis=1)
    kinds = {
        "quiet": ~busy,
        "new": ~known[:, :400].any(axis=1),
        "removed": ~known[:, -100:].any(axis=1),
        "closed on Sundays": np.nansum(values[:, sundays], axis=1) == 0,
        "out of order": (whole[:, -3:] == 0).all(axis=1),
        "gap": np.isnan(whole).sum(axis=1) >= 5,
        "outlier": np.nanmax(whole, axis=1) > 15 * np.nanmedian(whole, axis=1),
        "rise": growth > 1.4,
        "fall": growth < 0.65,
    }
    assert [kind for kind, found in kinds.items() if not found.any()] == []
    assert (values[known] % 10 == 0).all()
    assert values[known].min() == 0


def test_the_calendar_shows_in_the_total():
    total = dict(zip(DAYS, np.nanmedian(panel(240), axis=0), strict=True))

    def against_a_fortnight_before(day):
        return total[day_number(day)] / total[day_number(day) - 14]

    assert against_a_fortnight_before(date(2024, 12, 25)) < 0.4
    assert against_a_fortnight_before(date(2024, 8, 26)) < 0.8
    assert against_a_fortnight_before(date(2024, 10, 31)) > 1.15


@pytest.mark.parametrize("days", [1, 2, 10, 45])
def test_every_atm_has_a_row_however_short_the_history(days):
    (batch,) = realistic_fleet(60, days, 0, END).batches()
    assert len(np.unique(batch.series)) == 60
    assert np.isfinite(batch.values).all()


@pytest.mark.parametrize(("atms", "days", "seed"), [(0, 9, 1), (9, 0, 1), (9, 9, -1), (9, 10**9, 1)])
def test_impossible_fleets_are_refused(atms, days, seed):
    with pytest.raises(InputError):
        realistic_fleet(atms, days, seed, END)


def test_sas_has_no_stream_for_seed_zero():
    with pytest.raises(InputError, match="from 1 to"):
        paper_fleet(0)


def test_the_mixed_fleet_adds_deposits_to_the_same_payouts():
    (plain,), (mixed,) = (make(60, 120, 0, END).batches() for make in (realistic_fleet, mixed_fleet))
    assert np.array_equal(mixed.values, plain.values)
    paid_in, paid_out = (
        np.bincount(mixed.series, np.nan_to_num(each)) for each in (mixed.covariates["deposits"], mixed.values)
    )
    assert np.flatnonzero(paid_in).tolist() == [4, 20, 36]
    assert (paid_in > paid_out).tolist().index(True) == 36


def test_a_simulated_balance_follows_the_vans_and_the_days_cash():
    (history,) = mixed_fleet(5, 120, 0, END).batches()
    machines = SimulatedMachines(history, END - timedelta(1))
    before = machines.table()["balance"].to_numpy().copy()
    late, short, whole = (
        Order(
            order_id=n, series_id=f"ATM0000{n}", order_date=END, date=END, load=4e4, kind="planned", changed_by="plan"
        )
        for n in (1, 2, 3)
    )
    machines.next_day([late, short, whole])
    net = (history.values - np.nan_to_num(history.covariates["deposits"]))[history.days == history.days.max()]
    expected = np.r_[before[0], 2e4, 4e4, before[3:]] - net
    assert machines.table()["balance"].tolist() == np.maximum(expected, 0).tolist()
