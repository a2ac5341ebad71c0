from itertools import product

import pytest

from cashcast.errors import InputError
from cashcast.hierarchy import build_hierarchy

IDS = ["b", "total", "a"]
PATHS = [("west", "newport"), ("east", None), ("east", "newport")]


@pytest.mark.parametrize("order", [1, -1])
def test_nodes_are_numbered_from_the_top_and_by_name(order):
    tree = build_hierarchy(["region", "city"], IDS[::order], PATHS[::order])
    assert tree.levels == ("total", "region", "city", "series")
    assert tree.names == ("total", "east", "west", "east/(none)", "east/newport", "west/newport", "a", "b", "total")
    assert tree.labels[3:6] == ("(none)", "newport", "newport")
    assert list(tree.depths) == [0, 1, 1, 2, 2, 2, 3, 3, 3]
    assert list(tree.parents) == [-1, 0, 0, 1, 1, 2, 4, 5, 3]
    assert (tree.first_series, tree.series_numbers) == (6, {"a": 6, "b": 7, "total": 8})
    assert tree.lineage(7) == [7, 5, 2, 0]


def test_without_levels_the_series_hang_from_the_total():
    assert list(build_hierarchy([], ["a", "b"], [(), ()]).parents) == [-1, 0, 0]


def test_a_slash_is_left_as_written_where_it_is_not_ambiguous():
    assert "a/b/c" in build_hierarchy(["region", "city"], ["1"], [("a/b", "c")]).names


@pytest.mark.parametrize(
    "paths",
    [
        list(product(["a", "a/", "/a", "a/a", "a\\", "a\\/a", "/"], repeat=2)),
        [("a/b", "c"), ("a", "b/c"), ("a\\", "b/c")],
    ],
)
def test_no_two_paths_of_a_level_have_one_name(paths):
    tree = build_hierarchy(["region", "city"], list(map(str, range(len(paths)))), paths)
    assert len(set(zip(tree.depths, tree.names, strict=True))) == len(tree.names)


@pytest.mark.parametrize("levels", [["total"], ["series"], ["city", "city"]])
def test_levels_need_names_of_their_own(levels):
    with pytest.raises(InputError, match="distinct names"):
        build_hierarchy(levels, [], [])
