import numpy as np
import pytest
from numpy.testing import assert_allclose

from cashcast import InputError
from cashcast.models.statespace import Arma, Options, fit, from_arma, to_arma


def test_one_variable_gives_the_companion_form():
    model = from_arma(Arma([0.5, 0.2], [0.4]), ["x"])
    assert model.state_names == ["x(T;T)", "x(T+1;T)"]
    assert_allclose(model.transition, [[0, 1], [0.2, 0.5]])
    assert_allclose(model.input, [[1], [0.9]])


@pytest.mark.parametrize(("p", "q", "r"), [(0, 0, 2), (1, 0, 1), (0, 2, 2), (3, 1, 2), (2, 2, 3)])
def test_there_and_back(p, q, r):
    random = np.random.default_rng(0)
    arma = Arma(random.normal(0, 0.3, (p, r, r)), random.normal(0, 0.3, (q, r, r)))
    model = from_arma(arma)
    back = to_arma(model)
    assert_allclose(model.impulse_responses(12), arma.impulse_responses(12), atol=1e-12)
    for found, given in ((back.ar, arma.ar), (back.ma, arma.ma)):
        assert_allclose(found[: len(given)], given, atol=1e-12)
        assert_allclose(found[len(given) :], 0, atol=1e-12)


@pytest.mark.parametrize("form", [{"x": 2, "y": 1}, {"x": 1, "y": 3}, {"x": 3, "y": 2}])
@pytest.mark.filterwarnings("ignore::cashcast.InputWarning")
def test_a_fitted_model_and_its_arma_form_respond_alike(example, form):
    model = fit(example, ["x", "y"], Options(differences=[1], form=form, maxit=3)).model
    assert_allclose(to_arma(model).impulse_responses(15), model.impulse_responses(15), atol=1e-10)


def test_damping_scales_every_root():
    model = from_arma(Arma([0.5, 0.2], [1.5]))
    damped = model.damped(0.5)
    assert_allclose([damped.radius, damped.inverse_radius], [model.radius / 2, 0.75])


def test_shapes_must_agree():
    with pytest.raises(InputError, match="do not agree"):
        Arma(np.zeros((1, 2, 2)), [0.5])
    with pytest.raises(InputError, match="one for each"):
        from_arma(Arma([0.5]), ["x", "y"])
