import numpy as np
import pandas as pd
import pytest

from cashcast import InputError
from cashcast.files import ReadOptions, read_hierarchy, read_history
from tests.files.samples import CLEAN, DAYS, LONG, ROWS, Read, cells, text


@pytest.fixture(scope="module")
def fleet():
    random = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [[f"a{n}" for n in range(100)], pd.date_range("2024-01-01", periods=50).astype(str)]
    )
    return pd.Series(random.gamma(5, 100, len(index)), index.set_names(["atm", "date"]), name="cash").sample(
        frac=1, random_state=0
    )


def test_a_large_file_comes_in_batches_of_whole_series(save, fleet, small_blocks):
    with read_history(save(fleet.to_csv())) as reading:
        ids = [batch.ids for batch in reading.batches()]
        assert len(ids) > 3
        assert sum(map(len, ids)) == reading.series == 100
        assert cells(reading) == fleet.to_dict()


@pytest.mark.parametrize(
    ("row", "message"),
    [("a1,2025-01-01,lots", "line 5004, column 'cash'"), ("a1,2024-01-01,-1", "line 5004.*--transactions")],
)
def test_a_fault_in_the_last_row_is_found_before_any_batch(save, fleet, small_blocks, row, message):
    content = fleet.to_csv().replace("\n", '\n"two\nlines",2024-01-01,1\n', 1)
    with pytest.raises(InputError, match=message):
        read_history(save(content + row))


def test_a_quoted_line_break_may_fall_anywhere(read, fleet, small_blocks):
    assert read(fleet.to_frame().assign(note="one\ntwo").to_csv()).cells == fleet.to_dict()


def test_the_encoding_is_decided_by_the_whole_file(read, fleet):
    assert "Köln" in read((fleet.to_csv() + "Köln,2024-01-01,1").encode("cp1252")).paths


def test_times_of_day_in_one_batch_make_all_transactions(read, fleet, small_blocks):
    found = read(fleet.to_csv() + "a1,2025-01-01,2\na1,2025-01-01,2\nz,2024-01-01 09:00,1\nz,2024-01-01 10:00,1\n")
    assert found.cells["a1", "2025-01-01"] == 4


def test_a_day_given_twice(read):
    equal, different = [*LONG, ROWS[0]], [*LONG, [*ROWS[0][:2], 1]]
    assert read(equal).cells == CLEAN
    assert "line 20" in read(equal).warnings
    with pytest.raises(InputError, match=r"line 20.*--transactions"):
        read(different)
    assert read(different, transactions=True).cells["Zürich HB", "2024-01-10"] == ROWS[0][2] + 1


def test_levels(read):
    rows = [
        ["atm", "date", "cash", "City", "Region"],
        ["a", DAYS[0], 1, "York", "north"],
        ["b", DAYS[0], 1, "York", ""],
    ]
    found = read(rows, levels=("region", "city"))
    assert found.paths == {"a": ("north", "York"), "b": (None, "York")}
    assert "(none)" in found.warnings
    with pytest.raises(InputError, match=r"'a'.*'north' at line 2.*'south' at line 4"):
        read([*rows, ["a", DAYS[1], 1, "York", "south"]], levels=("region",))


def test_a_separate_file_gives_the_hierarchy(save):
    places = "Fleet\n\nATM;city;region\n007;York;north\n\nLeeds;Leeds;north\ngone;Hull;north\n"
    hierarchy = read_hierarchy(save(places, "places.csv"))
    found = Read(save(LONG), hierarchy)
    assert hierarchy.levels == ("region", "city")
    assert found.paths == {"Zürich HB": (None, None), "007": ("north", "York"), "Leeds": ("north", "Leeds")}
    assert "Zürich HB" in found.warnings
    assert read_hierarchy(save(places), ReadOptions(levels=("city",))).paths["007"] == ("York",)
    with pytest.raises(InputError, match="two parents"):
        read_hierarchy(save(places + "007;York;south\n"))


def test_a_hierarchy_with_unfamiliar_names_keeps_its_first_row(save):
    hierarchy = read_hierarchy(save("site,area\nCash Street,north\nMall,north\n"))
    assert hierarchy.paths == {"Cash Street": ("north",), "Mall": ("north",)}


def test_a_file_with_no_values_is_refused(read):
    with pytest.raises(InputError, match="no values"):
        read(text([["atm", "date", "cash"], ["a", DAYS[0], ""]]))


@pytest.mark.parametrize(
    "options", [{"decimal": ";"}, {"encoding": "klingon"}, {"sheet": "1"}, {"id": "cash", "value": "cash"}]
)
def test_bad_options_are_refused(read, options):
    with pytest.raises(InputError):
        read(LONG, **options)
