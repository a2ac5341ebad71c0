from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cashcast import InputError, InputWarning
from cashcast.models.statespace import Options, fit, summarize, tabulate, to_arma
from cashcast.models.statespace.innovations import innovations
from cashcast.models.statespace.preliminary import with_values
from tests.models.statespace.examples import arma_series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FIRST = Options(differences=[1])


def fit_xy(table, **changes):
    return fit(table, ["x", "y"], replace(FIRST, **changes))


def fit_one(values, **options):
    return fit(pd.DataFrame({"x": values}), "x", Options(**options))


@pytest.mark.parametrize("estimator", ["likelihood", "residuals"])
def test_a_planted_arma_is_recovered(estimator):
    fitted = fit_one(50 + 3 * arma_series([1.2, -0.5], [0.5], 1500), estimator=estimator, sigcorr=4)
    arma = to_arma(fitted.model)
    assert_allclose([*arma.ar.ravel(), *arma.ma.ravel()], [1.2, -0.5, 0.5], atol=0.06)
    assert fitted.model.covariance.item() == pytest.approx(9, rel=0.1)


def test_least_squares_on_an_autoregression_is_ordinary_regression():
    x = arma_series([0.7], [], 200)
    fitted = fit_one(x, estimator="residuals", form={"x": 1}, center=False, parmtol=1e-8)
    assert fitted.model.transition.item() == pytest.approx(x[1:] @ x[:-1] / (x[:-1] @ x[:-1]))
    assert fitted.autocovariances[0].item() == pytest.approx(np.mean(x**2))


def test_the_backward_model_is_the_forward_model_of_the_reversed_series(example):
    changes = example.diff().dropna()
    ahead, behind = (fit_xy(each, differences=[]).autoregressions[3] for each in (changes, changes[::-1]))
    assert_allclose(ahead.backward, behind.forward)
    assert_allclose(ahead.backward_covariance, behind.forward_covariance)


def test_derivatives_agree_with_finite_differences(example):
    fitted = fit_xy(example)
    x, estimates = fitted.series.values[:30, :, None], fitted.estimates
    exact = innovations(fitted.model, x, estimates.elements)
    for i, (element, value) in enumerate(zip(estimates.elements, estimates.values, strict=True), start=1):
        moved = innovations(with_values(fitted.model, {element: value + 1e-7}), x)
        assert_allclose((moved[:, 0] - exact[:, 0]) / 1e-7, exact[:, i], atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "state"),
    [
        ({"form": {"x": 3, "y": 2}}, "x(T;T) y(T;T) x(T+1;T) y(T+1;T) x(T+2;T)"),
        ({"form": {"x": 1}}, "x(T;T) y(T;T)"),
        ({"form": {"y": 2}}, "x(T;T) y(T;T) x(T+1;T) y(T+1;T)"),
        ({"form": {"y": 2}, "dimmax": 3}, "x(T;T) y(T;T) y(T+1;T)"),
        ({"dimmax": 2}, "x(T;T) y(T;T)"),
        ({"sigcorr": 10}, "x(T;T) y(T;T)"),
        ({"armax": 1}, "x(T;T) y(T;T)"),
        ({"sigcorr": 0, "pastmin": 3, "armax": 1}, "x(T;T) y(T;T) x(T+1;T) y(T+1;T) x(T+2;T) y(T+2;T)"),
    ],
)
@pytest.mark.filterwarnings("ignore:The preliminary model is not invertible")
def test_options_shape_the_state(example, changes, state):
    assert " ".join(fit_xy(example, estimator="preliminary", **changes).model.state_names) == state


def test_initial_values_start_the_search_and_do_not_change_its_end(example):
    fitted = fit_xy(example, initial={"F(2,1)": 0, "g(3,2)": 0.5})
    assert fitted.estimates.iterations[0].values[[0, -1]].tolist() == [0, 0.5]
    assert_allclose(fitted.estimates.values, fit_xy(example).estimates.values, atol=1e-3)


def test_a_restriction_on_a_structural_element_is_ignored_aloud(example):
    with pytest.warns(InputWarning, match=r"fixes F\(1,3\), G\(1,1\)"):
        fitted = fit_xy(example, restrict={"F(1,3)": 0, "G(1,1)": 2, "F(3,3)": 0.3})
    assert (fitted.model.transition[0, 2], fitted.model.input[0, 0], fitted.model.transition[2, 2]) == (1, 1, 0.3)


def test_white_noise_is_forecast_by_its_mean():
    x = arma_series([], [], 200)
    fitted = fit_one(x)
    assert fitted.order == 0
    assert_allclose(fitted.forecast(3).tail(3)[["x_forecast", "x_se"]], [[x.mean(), x.std(ddof=1)]] * 3)


def test_a_random_walk_has_its_textbook_forecasts():
    x = arma_series([], [], 100).cumsum()
    future = fit_one(x, differences=[1], armax=0).forecast(5).tail(5)
    steps = np.arange(1, 6)
    assert_allclose(future["x_forecast"], x[-1] + steps * np.diff(x).mean())
    assert_allclose(future["x_se"], np.sqrt(steps) * np.diff(x).std(ddof=1))


@pytest.mark.parametrize("periods", [[4], [1, 1], [1, 4]])
def test_forecasts_of_levels_difference_to_forecasts_of_differences(example, periods):
    def differenced(x):
        for period in periods:
            x = x.diff(period)
        return x

    changes = example[["x", "y"]].diff().fillna(0.0)
    levels = changes.copy()
    for period in periods:
        levels["x"] = levels["x"].groupby(levels.index % period).cumsum()
    whole = fit_xy(levels, differences={"x": periods}).forecast(9)
    plain = fit_xy(changes[sum(periods) :], differences=[]).forecast(9)
    assert_allclose(differenced(whole["x"].fillna(whole["x_forecast"])).tail(9), plain["x_forecast"].tail(9))
    assert_allclose(whole[["y_forecast", "y_se"]][sum(periods) :], plain[["y_forecast", "y_se"]])
    assert whole["x_forecast"].isna().sum() == sum(periods)


def test_standard_errors_are_those_of_simulated_paths(example):
    fitted = fit_xy(example)
    model, random = fitted.model, np.random.default_rng(0)
    state, level = np.zeros((20_000, 3)), np.zeros((20_000, 2))
    for _ in range(6):
        state = (
            state @ model.transition.T + random.multivariate_normal([0, 0], model.covariance, 20_000) @ model.input.T
        )
        level += state[:, :2]
    assert_allclose(fitted.forecast(6).iloc[-1][["x_se", "y_se"]], level.std(axis=0), rtol=0.02)


@pytest.mark.parametrize(("lead", "back", "rows"), [(0, 5, 201), (3, 5, 201), (8, 5, 204), (0, 200, 201)])
def test_back_moves_the_origin(example, lead, back, rows):
    fitted = fit_xy(example)
    table, origin = fitted.forecast(lead, back), 201 - back
    assert len(table) == rows
    assert_allclose(table[: origin + 1], fitted.forecast()[: origin + 1])
    assert_allclose(table["x_se"][origin:], fitted.forecast(max(lead, back))["x_se"][201:])
    altered = replace(fitted, sample=replace(fitted.sample, values=fitted.sample.values.copy()))
    altered.sample.values[origin:] = 0
    assert_allclose(altered.forecast(lead, back)["x_forecast"], table["x_forecast"])


@pytest.mark.parametrize("estimator", ["likelihood", "residuals"])
def test_each_variable_may_have_its_own_scale(example, estimator):
    scaled = fit_xy(example * [1, 1e12, 1e-6], estimator=estimator).forecast(5)
    assert_allclose(scaled / np.repeat([1e12, 1e-6], 4), fit_xy(example, estimator=estimator).forecast(5), rtol=1e-6)


def test_no_convergence_is_reported(example):
    with pytest.warns(InputWarning, match="not converged after iteration 2.*maxit"):
        fitted = fit_xy(example, maxit=2)
    assert not fitted.estimates.converged
    assert "HAD NOT CONVERGED" in summarize(fitted)


def test_a_strong_moving_average_asks_for_more_lags_and_gets_better_with_them():
    x = arma_series([], [-0.95], 1000)
    options = {"form": {"x": 2}, "restrict": {"F(2,1)": 0, "F(2,2)": 0}}
    with pytest.warns(InputWarning, match="Raise klag"):
        fit_one(x, klag=10, **options)
    assert fit_one(x, klag=150, **options).model.input[1, 0] == pytest.approx(-0.95, abs=0.03)


def test_a_short_series_lowers_the_highest_order(example):
    with pytest.warns(InputWarning, match="only up to order 4"):
        assert len(fit_xy(example[:20], dimmax=2).autoregressions) == 5


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.assign(y=7.1), {"differences": []}, "'y' is constant, so"),
        (lambda d: d.assign(y=0.1 * d.t), {}, "'y' is constant after differencing"),
        (lambda d: d.assign(y=3 * d.x + 1), {}, "'y' is a linear combination of 'x'"),
        (lambda d: d.assign(y=d.x + 1e-2 * d.y), {"singular": 1e-3}, "singular"),
        (lambda d: d[:5], {}, "Too few"),
        (lambda d: d, {"differences": [10**9]}, "Too few"),
        (lambda d: d[:20], {"pastmin": 8}, "pastmin or the form needs 8"),
        (lambda d: d, {"restrict": {"G(3,3)": 0}}, r"no G\(3,3\): G is 3 × 2"),
        (lambda d: d, {"restrict": {"G(3,1)": 9}, "estimator": "preliminary"}, "not invertible"),
        (lambda d: d, {"initial": {"G(3,1)": 1e25}}, "overflow"),
        (lambda d: d, {"restrict": {"H(1,1)": 0}}, "not an element"),
        (lambda d: d, {"restrict": {"F(0,1)": 0}}, "counting from 1"),
        (lambda d: d, {"initial": {"F(2,1)": np.nan}}, "given a number"),
        (lambda d: d, {"form": {"X": 2}}, "Did you mean 'x'"),
        (lambda d: d, {"form": {"x": 10}}, "Raise dimmax"),
        (lambda d: d, {"form": {"x": 0}}, "whole number from 1"),
        (lambda d: d, {"differences": 1}, "list of periods"),
        (lambda d: d, {"differences": {"z": [1]}}, "Unknown variable"),
        (lambda d: d, {"armax": 2.5}, "armax must be a whole number"),
        (lambda d: d, {"dettol": 0}, "dettol must be"),
        (lambda d: d, {"sigcorr": -1}, "sigcorr must be"),
        (lambda d: d, {"estimator": "residual"}, "Did you mean 'residuals'"),
    ],
)
def test_what_cannot_be_fitted_is_explained(example, change, options, message):
    with pytest.raises(InputError, match=message):
        fit_xy(change(example), **options)


@pytest.mark.parametrize("asked", [{"lead": -1}, {"lead": 10**6}, {"back": 201}])
def test_forecasts_are_bounded(example, asked):
    with pytest.raises(InputError, match="must be a whole number from 0"):
        fit_xy(example).forecast(**asked)


@pytest.mark.filterwarnings("ignore::cashcast.InputWarning")
def test_awkward_series_give_finite_forecasts_or_an_explanation():
    random, fitted = np.random.default_rng(0), 0
    for trial in range(60):
        t = np.arange(random.choice([12, 40, 90]))
        noise = random.normal(size=len(t))
        kinds = [noise, noise.cumsum(), np.sin(t), t % 7 == 0, 1.1**t, (-1.0) ** t, t == 5, np.diff(noise, prepend=0)]
        table = pd.DataFrame({f"v{i}": kinds[i] for i in random.choice(len(kinds), trial % 2 + 1)})
        options = Options(
            differences=[1] * random.integers(2),
            center=bool(random.integers(2)),
            estimator=["likelihood", "residuals", "preliminary"][trial % 3],
            form={table.columns[0]: 3} if trial % 5 < 2 else {},
            maxit=5,
        )
        try:
            tables = tabulate(fit(table, list(table), options), lead=4)
        except InputError:
            continue
        assert np.isfinite(tables.forecasts.filter(regex="_forecast|_se").tail(4)).all(axis=None)
        fitted += 1
    assert fitted > 50
