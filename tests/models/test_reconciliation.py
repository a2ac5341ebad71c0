import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

from cashcast import InputError
from cashcast.models.reconciliation import Tree, bottom_up, middle_out, mint, top_down, weights

TWO_REGIONS = Tree(np.array([-1, 0, 0, 1, 1, 2, 2]))
FLAT = Tree(np.array([-1, 0, 0, 0]))


def column(*values):
    return np.array(values, dtype=float)[:, None]


def random_tree(rng, nodes=40):
    return Tree(np.array([-1] + [rng.integers(max(1, node // 2)) for node in range(1, nodes)]))


def summing_matrix(tree):
    return bottom_up(tree, np.eye(len(tree))[:, tree.leaves])


def test_bottom_up_keeps_the_leaves():
    assert_array_equal(bottom_up(TWO_REGIONS, column(0, 0, 0, 1, 2, 3, 4)), column(10, 3, 7, 1, 2, 3, 4))


def test_top_down_splits_level_by_level():
    result = top_down(TWO_REGIONS, column(100, 30, 10, 1, 2, 3, 2))
    assert_allclose(result, column(100, 75, 25, 25, 50, 15, 10))


def test_historical_shares_ignore_the_childrens_forecasts():
    result = top_down(TWO_REGIONS, column(100, 30, 10, 1, 2, 3, 2), shares=np.array([10.0, 3, 7, 1, 2, 3, 4]))
    assert_allclose(result, column(100, 30, 70, 10, 20, 30, 40))


def test_a_closed_leafs_historical_share_goes_to_the_others():
    fixed = column(0, 1, 0, 0) > 0
    result = top_down(FLAT, column(12, 0, 1, 1), fixed, shares=np.array([8.0, 5, 1, 2]))
    assert_allclose(result, column(12, 0, 4, 8))


def test_middle_out_keeps_its_level():
    result = middle_out(TWO_REGIONS, column(100, 30, 10, 1, 2, 3, 2), depth=1)
    assert_allclose(result, column(40, 30, 10, 10, 20, 6, 4))


def test_middle_out_at_the_leaves_is_bottom_up():
    base = column(100, 30, 10, 1, 2, 3, 2)
    assert_allclose(middle_out(TWO_REGIONS, base, 2, shares=np.zeros(7)), bottom_up(TWO_REGIONS, base))


@pytest.mark.parametrize(
    ("base", "fixed", "expected"),
    [
        ((20, 5, 1, 2), (0, 1, 0, 0), (20, 5, 5, 10)),
        ((20, 5, 1, 2), (0, 1, 1, 1), (8, 5, 1, 2)),
        ((3, 5, 1, 2), (0, 1, 0, 0), (5, 5, 0, 0)),
        ((7, 0, 0, 0), (0, 0, 0, 0), (0, 0, 0, 0)),
        ((2, 10, -10, 0), (0, 0, 0, 0), (2, 11, -9, 0)),
        ((-30, 2, -4, -4), (0, 0, 0, 0), (-30, 0, -15, -15)),
    ],
    ids=["one fixed", "all fixed", "too little for the fixed", "all zero", "cancelling", "far below"],
)
def test_awkward_splits(base, fixed, expected):
    assert_allclose(top_down(FLAT, column(*base), column(*fixed) > 0), column(*expected))


def test_a_region_with_nothing_to_scale_leaves_the_total_to_its_sibling():
    assert_allclose(top_down(TWO_REGIONS, column(10, 4, 4, 0, 0, 1, 1)), column(10, 0, 10, 0, 0, 5, 5))


def test_leaves_split_the_total_when_their_parents_claim_nothing():
    assert_allclose(top_down(TWO_REGIONS, column(20, 0, 0, 1, 2, 3, 4)), column(20, 6, 14, 2, 4, 6, 8))


@pytest.mark.parametrize("seed", range(5))
def test_mint_matches_the_dense_formula(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng)
    summing, variances = summing_matrix(tree), rng.uniform(0.1, 5, len(tree))
    base = summing @ rng.uniform(50, 99, (summing.shape[1], 3)) + rng.normal(size=(len(tree), 3))
    weighted = summing.T / variances
    assert_allclose(mint(tree, base, variances), summing @ np.linalg.solve(weighted @ summing, weighted @ base))


@pytest.mark.parametrize("seed", range(5))
def test_mint_matches_non_negative_least_squares(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng)
    summing, deviations = summing_matrix(tree), rng.uniform(0.3, 3, len(tree))
    base = rng.exponential(size=len(tree))
    leaves, _ = nnls(summing / deviations[:, None], base / deviations)
    assert (leaves == 0).any()
    assert_allclose(mint(tree, base[:, None], deviations**2)[:, 0], summing @ leaves, atol=1e-9)


METHODS = {
    "top_down": lambda tree, base, fixed: top_down(tree, base, fixed),
    "historical": lambda tree, base, fixed: top_down(tree, base, fixed, np.abs(base).mean(axis=1)),
    "middle_out": lambda tree, base, fixed: middle_out(tree, base, 2, fixed),
    "mint": lambda tree, base, fixed: mint(tree, base, base[:, 0] ** 2, fixed),
}


@pytest.mark.parametrize("name", METHODS)
def test_invariants_hold_on_any_tree(name):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        tree = random_tree(rng)
        base = rng.integers(-(seed % 3), 6, (len(tree), 8)).astype(float)
        fixed = (rng.random(base.shape) < 0.3) & tree.leaves[:, None]
        result = METHODS[name](tree, base, fixed)
        assert_allclose(result, bottom_up(tree, result))
        assert_array_equal(result[fixed], base[fixed])
        assert (result[tree.leaves[:, None] & (base >= 0)] >= 0).all()
        for scale in (1e-6, 1e12):
            assert_allclose(METHODS[name](tree, base * scale, fixed) / scale, result, atol=1e-9)


def test_top_down_keeps_the_total_whatever_the_signs():
    rng = np.random.default_rng(0)
    tree, base = random_tree(rng), rng.normal(size=(40, 200))
    assert_allclose(top_down(tree, base)[0], base[0])


def test_a_chain_of_any_depth():
    tree, base = Tree(np.arange(-1, 4999)), np.arange(1.0, 5001)[:, None]
    assert_allclose(top_down(tree, base), 1)
    assert_allclose(mint(tree, base, np.ones(5000)), base.mean())


def test_a_lone_root_is_kept():
    assert_array_equal(top_down(Tree(np.array([-1])), column(3)), column(3))


def test_weights_are_the_factors_applied():
    assert_array_equal(weights(column(2, 0, 0), column(3, 0, 1)), column(1.5, 1, np.nan))


@pytest.mark.parametrize("parents", [[], [0], [-1, -1], [-1, 2, 0], [-1, 1]])
def test_a_malformed_tree_is_refused(parents):
    with pytest.raises(InputError, match="root first"):
        Tree(np.array(parents))


def test_malformed_arrays_are_refused():
    with pytest.raises(InputError, match="each of the 4 nodes"):
        top_down(FLAT, column(1, 2))
    with pytest.raises(InputError, match="node 2 is not finite"):
        bottom_up(FLAT, column(1, 2, np.nan, 3))
    with pytest.raises(InputError, match="`shares` has shape"):
        top_down(FLAT, column(1, 2, 3, 4), shares=np.ones(3))
    with pytest.raises(InputError, match="variance"):
        mint(FLAT, column(1, 2, 3, 4), -np.ones(4))
