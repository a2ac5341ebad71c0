import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from cashcast.models.combination import combination_weights

EVEN = np.full(3, 1 / 3)


def moments(seed, size=5):
    """Of errors that are mostly shared, as those of forecasts of one series are."""
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=60) + rng.uniform(0.2, 1.5, (size, 1)) * rng.normal(size=(size, 60))
    return errors @ errors.T / 60


def weights(products, observations, prior=EVEN, prior_sd=0.3):
    return combination_weights(products[None], np.array([float(observations)]), prior, prior_sd)[0]


@pytest.mark.parametrize("observations", [3, 100, 10_000])
def test_the_weights_are_those_that_scipy_finds(observations):
    products, prior = np.array([moments(seed) for seed in range(6)]), np.array([0.4, 0.3, 0.2, 0.1, 0])
    found = combination_weights(products.reshape(2, 3, 5, 5), np.full((2, 3), observations), prior, 0.3).reshape(6, 5)

    def cost(w, each):
        return w @ each @ w / each.diagonal().min() + ((w - prior) ** 2).sum() / 0.3**2 / observations

    simplex = {"bounds": [(0, 1)] * 5, "constraints": {"type": "eq", "fun": lambda w: w.sum() - 1}}
    assert_allclose(
        found, [minimize(cost, prior, args=(each,), tol=1e-12, **simplex).x for each in products], atol=1e-3
    )
    assert (found >= 0).all()
    assert_allclose(found.sum(axis=1), 1)


def test_independent_errors_are_weighted_by_their_precision():
    assert_allclose(weights(np.diag([1.0, 2.0, 4.0]), 1e6), np.array([4, 2, 1]) / 7, atol=1e-4)


def test_a_perfect_candidate_takes_all_the_weight():
    assert_allclose(weights(np.diag([1.0, 0.0, 4.0]), 20), [0, 1, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("products", "observations"),
    [(moments(0, 3), 0), (np.ones((3, 3)), 50), (np.zeros((3, 3)), 50)],
    ids=["no trials", "the same errors", "no errors"],
)
def test_the_prior_stands_where_nothing_tells_the_candidates_apart(products, observations):
    prior = np.array([0.5, 0.3, 0.2])
    assert_allclose(weights(products, observations, prior), prior)


def test_the_unit_of_the_errors_does_not_matter():
    assert_allclose(weights(1e8 * moments(1, 3), 40), weights(moments(1, 3), 40))
