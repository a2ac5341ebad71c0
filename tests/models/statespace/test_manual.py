"""The figures printed in the STATESPACE chapter of the SAS/ETS User's Guide, version 8."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cashcast.models.statespace import Options, fit, summarize, tabulate
from cashcast.models.statespace.summary import correlation_schematic, partial_schematic

pytestmark = pytest.mark.filterwarnings("error")

PRINTED = {"rtol": 5e-6, "atol": 5e-6}


def close(actual, expected, atol):
    assert_allclose(np.asarray(actual, dtype=float), expected, rtol=0, atol=atol)


def rows(schematic):
    return [" ".join(row) for row in schematic.to_numpy()]


@pytest.fixture
def first(example):
    return fit(example, ["x", "y"], Options(differences=[1]), id="t")


@pytest.fixture
def series_j(data_folder):
    return pd.read_csv(data_folder / "reference" / "series_j.csv")


def test_first_example_autoregressions(first):
    assert len(first.series.values) == 200
    assert_allclose(first.series.mean, [0.144316, 0.164871], **PRINTED)
    assert first.order == 2
    assert first.autoregressions[2].aic == pytest.approx(5.517, abs=5e-4)
    assert rows(partial_schematic(first.autoregressions, 200, "xy")) == ["++ +." + " .." * 8, "++" + " .." * 9]


def test_first_example_canonical_correlations(first):
    table = tabulate(first).canonical_correlations
    assert table["candidate"].tolist() == ["x(T+1;T)", "y(T+1;T)", "x(T+2;T)"]
    assert table["df"].tolist() == [4, 3, 3]
    expected = [
        [3.566167, 11.4505, 1, 1, 0.237045, np.nan],
        [-5.35906, 0.636134, 1, 1, 0.238244, 0.056565],
        [-4.46312, 1.525353, 1, 1, 0.237602, 0.087493],
    ]
    assert_allclose(table.drop(columns=["candidate", "added", "df"]), expected, **PRINTED)
    assert first.model.state_names == ["x(T;T)", "y(T;T)", "x(T+1;T)"]


def test_first_example_estimates(first):
    table = tabulate(first).parameters
    assert " ".join(table["parameter"]) == "F(2,1) F(2,2) F(2,3) F(3,1) F(3,2) F(3,3) G(3,1) G(3,2)"
    close(table["estimate"], [0.297273, 0.47376, -0.01998, 0.2301, 0.228425, 0.256031, 0.257284, 0.202273], 2e-5)
    close(table["se"], [0.129995, 0.115688, 0.313025, 0.126226, 0.112978, 0.305256, 0.07106, 0.068593], 2e-6)
    close(table["t"], [2.29, 4.10, -0.06, 1.82, 2.02, 0.84, 3.62, 2.95], 0.005)
    close(first.model.covariance, [[0.945, 0.101], [0.101, 1.015]], 5e-4)


def test_first_example_forecasts(first):
    table = first.forecast(lead=10).set_index("t").loc[191:]
    printed = """
        34.8159 33.6299 0.97221 58.7189 57.9916 1.00733
        35.0656 35.6598 0.97221 58.5440 59.7718 1.00733
        34.7034 35.5530 0.97221 59.0476 58.5723 1.00733
        34.6626 34.7597 0.97221 59.7774 59.2241 1.00733
        34.4055 34.8322 0.97221 60.5118 60.1544 1.00733
        33.8210 34.6053 0.97221 59.8750 60.8260 1.00733
        34.0164 33.6230 0.97221 58.4698 59.4502 1.00733
        35.3819 33.6251 0.97221 60.6782 57.9167 1.00733
        36.2954 36.0528 0.97221 60.9692 62.1637 1.00733
        37.8945 37.1431 0.97221 60.8586 61.4085 1.00733
            nan 38.5068 0.97221     nan 61.3161 1.00733
            nan 39.0428 1.59125     nan 61.7509 1.83678
            nan 39.4619 2.28028     nan 62.1546 2.62366
            nan 39.8284 2.97824     nan 62.5099 3.38839
            nan 40.1474 3.67689     nan 62.8275 4.12805
            nan 40.4310 4.36299     nan 63.1139 4.84149
            nan 40.6861 5.03040     nan 63.3755 5.52744
            nan 40.9185 5.67548     nan 63.6174 6.18564
            nan 41.1330 6.29673     nan 63.8435 6.81655
            nan 41.3332 6.89383     nan 64.0572 7.42114
    """
    expected = np.array(printed.split(), dtype=float).reshape(20, 6)
    assert table.index.tolist() == list(range(191, 211))
    close(table[["x", "x_forecast", "x_se", "y", "y_forecast", "y_se"]], expected, 5.1e-5)
    close(table[["x_residual", "y_residual"]], expected[:, [0, 3]] - expected[:, [1, 4]], 1e-4)


def test_first_example_restricted(example):
    fitted = fit(example, ["x", "y"], Options(differences=[1], form={"x": 2, "y": 1}, restrict={"f(2,3)": 0}))
    close(fitted.model.transition, [[0, 0, 1], [0.290051, 0.467468, 0], [0.227051, 0.226139, 0.26436]], 5e-5)
    close(fitted.model.input, [[1, 0], [0, 1], [0.256826, 0.202022]], 5e-6)
    close(fitted.model.covariance, [[0.945175, 0.100696], [0.100696, 1.014733]], 2e-6)
    close(fitted.estimates.standard_errors, [0.063904, 0.06043, 0.125221, 0.111711, 0.299537, 0.070994, 0.068507], 2e-5)


def test_series_j_autoregressions(series_j):
    fitted = fit(series_j, ["x", "y"])
    assert_allclose(
        [fitted.series.mean, fitted.series.deviation], [[-0.05683, 53.50912], [1.072766, 3.202121]], **PRINTED
    )
    aic = [651.3862, -1033.57, -1632.96, -1645.12, -1651.52, -1648.91, -1649.34, -1643.15, -1638.56, -1634.8, -1633.59]
    close([each.aic for each in fitted.autoregressions], aic, 0.005)
    yule_walker = [
        [1.925887, -0.00124, -1.20166, 0.004224, 0.116918, -0.00867, 0.104236, 0.003268],
        [0.050496, 1.299793, -0.02046, -0.3277, -0.71182, -0.25701, 0.195411, 0.133417],
    ]
    assert_allclose(np.hstack(fitted.autoregressions[fitted.order].forward), yule_walker, **PRINTED)
    correlations = correlation_schematic(fitted.autocovariances[:11], 296, "xy")
    assert rows(correlations) == [" ".join(["+-"] * 11), " ".join(["-+"] * 11)]
    partial = partial_schematic(fitted.autoregressions, 296, "xy")
    assert rows(partial) == ["+. -. +. .. .. -. .. .. .. ..", "-+ -- -. .+ .. .. .. .. .. .+"]


def test_series_j_state_and_preliminary_estimates(series_j):
    fitted = fit(series_j, ["x", "y"], Options(estimator="preliminary"))
    printed = [
        [0.804883, 292.9228, 304.7481, 8],
        [0.906681, 0.607529, 122.3358, 134.7237, 7],
        [0.909434, 0.610278, 0.186274, -1.54701, 10.34705, 6],
        [0.91014, 0.618937, 0.206823, 0.940392, 12.80924, 6],
        [0.912963, 0.628785, 0.226598, 0.083258, -7.94103, 2.041584, 5],
    ]
    for trial, expected in zip(fitted.trials, printed, strict=True):
        found = [*trial.correlations, trial.criterion, trial.chi_square, trial.degrees_of_freedom]
        assert_allclose(found, [1, 1, *expected], **PRINTED)
    model = fitted.model
    assert model.state_names == ["x(T;T)", "y(T;T)", "x(T+1;T)", "y(T+1;T)", "y(T+2;T)"]
    free_rows = [[-0.84718, 0.026794, 1.711715, -0.05019, 0], [-0.19785, 0.334274, -0.18174, -1.23557, 1.787475]]
    assert_allclose(model.transition[[2, 4]], free_rows, **PRINTED)
    assert (model.transition[[0, 1, 3]] == np.eye(5)[2:]).all()
    assert_allclose(model.input[2:], [[1.925887, -0.00124], [0.050496, 1.299793], [0.142421, 1.361696]], **PRINTED)
    assert_allclose(model.covariance, [[0.035274, -0.00734], [-0.00734, 0.097569]], **PRINTED)


def test_series_j_final_estimates(series_j):
    """The manual stops a few iterations sooner. Its standard errors have 0.1% added to the information's diagonal."""
    fitted = fit(series_j, ["x", "y"])
    in_f = [-0.86192, 0.030609, 1.724235, -0.05483, -0.34839, 0.292124, -0.09435, -1.09823, 1.671418]
    close(fitted.estimates.values, [*in_f, 1.92442, -0.00416, 0.015621, 1.258495, 0.08058, 1.353204], 0.003)
    close(fitted.model.covariance, [[0.035579, -0.00728], [-0.00728, 0.095577]], 5e-6)
    information = np.linalg.inv(fitted.estimates.covariance)
    damped = np.linalg.inv(information + 0.001 * np.diag(np.diag(information)))
    in_f = [0.072961, 0.026167, 0.061599, 0.030169, 0.135253, 0.046299, 0.096527, 0.109525, 0.083737]
    in_g = [0.058162, 0.035255, 0.095771, 0.055742, 0.151622, 0.091388]
    assert_allclose(np.sqrt(np.diag(damped)), in_f + in_g, rtol=0.005)


def test_series_j_transfer_function(series_j):
    no_feedback = dict.fromkeys(["F(3,2)", "F(3,4)", "G(3,2)", "G(4,1)", "G(5,1)"], 0)
    fitted = fit(series_j, ["x", "y"], Options(restrict=no_feedback))
    values = [-0.68882, 1.598717, -0.35944, 0.284179, -0.0963, -1.07313, 1.650047, 1.923446, 1.260856, 1.346332]
    errors = [0.050549, 0.050924, 0.229044, 0.096944, 0.140876, 0.250385, 0.188533, 0.056328, 0.056464, 0.091086]
    close(fitted.estimates.values, values, 0.006)
    assert_allclose(fitted.estimates.standard_errors, errors, rtol=0.005)
    close(fitted.model.covariance, [[0.036995, -0.0072], [-0.0072, 0.095712]], 5e-6)


def test_the_model_table_has_the_manuals_layout(example):
    fitted = fit(example, ["x", "y"], Options(differences=[1], dimmax=4))
    table = tabulate(fitted).model
    assert " ".join(table.columns) == "STATEVEC F_1 F_2 F_3 F_4 G_1 G_2 SIG_1 SIG_2"
    assert table.pop("STATEVEC").tolist() == ["x(T;T)", "STD", "y(T;T)", "STD", "x(T+1;T)", "STD"]
    filled = ["".join(row) for row in np.where(table.notna(), "#", ".")]
    assert filled == ["###.####", "........", "###.####", "###.....", "###.##..", "###.##.."]
    close(table.loc[4:, ["F_3", "G_1"]], [[0.256031, 0.257284], [0.305256, 0.07106]], 2e-5)


def test_the_autoregression_table_has_the_manuals_layout(example):
    fitted = fit(example, ["x", "y"], Options(differences=[1], armax=3))
    table, second = tabulate(fitted).autoregressions, fitted.autoregressions[2]
    assert table.shape == (8, 18)
    assert table["ORDER"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    least = tabulate(fitted, minic=True).autoregressions
    pd.testing.assert_frame_equal(least, table[4:6].reset_index(drop=True))
    assert_allclose(least[["FOR2_1", "FOR2_2"]], second.forward[1])
    assert_allclose(least[["BAC1_1", "BAC1_2"]], second.backward[0])
    assert_allclose(least[["SIGB1", "SIGB2"]], second.backward_covariance)
    assert least["FOR3_1"].isna().all()


@pytest.mark.parametrize(
    ("asked", "heading"),
    [
        ({"printout": "long"}, "Partial autoregressive matrices"),
        ({"cancorr": True}, "0.237045"),
        ({"itprint": True}, "halvings"),
        ({"covb": True}, "Correlation of the estimates"),
        ({"lead": 2}, "38.5068"),
    ],
)
def test_the_summary_says_more_when_asked(first, asked, heading):
    assert heading in summarize(first, **asked)
    assert heading not in summarize(first)


def test_the_summary_can_leave_out_the_autoregressions(first):
    assert "Yule-Walker" in summarize(first)
    assert "Yule-Walker" not in summarize(first, printout="none")
    assert "0.129995" in summarize(first, printout="none")
