"""A fit as text, in the order in which the procedure works."""

from collections.abc import Iterator, Sequence
from typing import get_args

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.errors import unknown
from cashcast.models.statespace import tables
from cashcast.models.statespace.autoregression import Autoregression
from cashcast.models.statespace.covariances import correlations
from cashcast.models.statespace.model import Model
from cashcast.models.statespace.options import Printout
from cashcast.models.statespace.procedure import Fit

_SIGNIFICANT = 2.0  # The manual's schematics mark what is beyond two standard errors.
_LEGEND = "(+ and - are beyond two standard errors)"
_ESTIMATORS = {"likelihood": "Approximate maximum likelihood", "residuals": "Conditional least squares"}


def summarize(
    fit: Fit,
    *,
    lead: int = 0,
    back: int = 0,
    printout: Printout = "short",
    cancorr: bool = False,
    itprint: bool = False,
    covb: bool = False,
) -> str:
    """The steps' findings, then the forecasts that `lead` and `back` ask for.

    `printout` is how much to say of the autoregressions. The flags add the canonical correlations, the iterations,
    and the covariance of the estimates.
    """
    if printout not in get_args(Printout):
        raise unknown("printout", str(printout), get_args(Printout))
    sections = [_series(fit)]
    if printout != "none":
        sections += _autoregressions(fit)
    if printout == "long":
        sections += _matrices_by_lag(fit)
    if cancorr:
        sections.append(_section("Canonical correlations", tables.canonical_correlations(fit)))
    sections += _model("Preliminary", fit.preliminary)
    if fit.options.estimator != "preliminary":
        sections += _estimation(fit, itprint, covb)
    elif fit.model is not fit.preliminary:
        sections += _model("Adjusted", fit.model)
    if lead or back:
        forecasts = fit.forecast(lead, back).tail(max(lead, back))
        sections.append(_section("Forecasts", forecasts.dropna(axis=1, how="all")))
    return "\n\n".join(sections)


def _section(title: str, frame: pd.DataFrame, index: bool = False) -> str:
    body = "none" if frame.empty else frame.to_string(index=index, na_rep="", float_format=_number)
    return "\n".join([title, *(f"  {line}".rstrip() for line in body.splitlines())])


def _number(value: float) -> str:
    """Six significant digits, and no exponent for an amount of cash."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value + 0.0:.6g}"


def _series(fit: Fit) -> str:
    names = fit.model.variables
    frame = pd.DataFrame(
        {
            "variable": names,
            "differences": [",".join(map(str, fit.options.periods(name))) or "none" for name in names],
            "mean": fit.series.mean,
            "standard deviation": fit.series.deviation,
        }
    )
    return _section(f"{len(fit.series.values)} observations{'' if fit.options.center else ', not centred'}", frame)


def _autoregressions(fit: Fit) -> Iterator[str]:
    names, n = fit.model.variables, len(fit.series.values)
    orders = pd.DataFrame(
        [(each.order, each.aic, "<- chosen" * (each.order == fit.order)) for each in fit.autoregressions],
        columns=["order", "AIC", ""],
    )
    yield _section("Autoregressions", orders)
    shown = fit.autocovariances[: fit.options.lagmax + 1]
    yield _section(f"Autocorrelations {_LEGEND}", correlation_schematic(shown, n, names), index=True)
    yield _section(f"Partial autocorrelations {_LEGEND}", partial_schematic(fit.autoregressions, n, names), index=True)
    yield _stacked(f"Yule-Walker estimates of order {fit.order}", fit.autoregressions[fit.order].forward, names, 1)


def correlation_schematic(covariances: Floats, n: int, variables: Sequence[str]) -> pd.DataFrame:
    """A grid of the significant correlations' signs, by variable and lag. A standard error is taken as 1 ÷ √n."""
    return _signs(dict(enumerate(correlations(covariances, covariances[0]) * np.sqrt(n))), variables)


def partial_schematic(autoregressions: Sequence[Autoregression], n: int, variables: Sequence[str]) -> pd.DataFrame:
    """The last coefficient matrix of order p has variance Ω⁻¹ ⊗ Σ ÷ (n − r p)."""
    scores = {}
    for each in autoregressions[1:]:
        variance = np.outer(np.diag(each.forward_covariance), np.diag(np.linalg.inv(each.backward_covariance)))
        scores[each.order] = each.forward[-1] / np.sqrt(variance / (n - len(variables) * each.order))
    return _signs(scores, variables)


def _signs(scores: dict[int, Floats], variables: Sequence[str]) -> pd.DataFrame:
    cells = {
        lag: ["".join(row) for row in np.select([score > _SIGNIFICANT, score < -_SIGNIFICANT], ["+", "-"], ".")]
        for lag, score in scores.items()
    }
    return pd.DataFrame(cells, index=list(variables)).rename_axis(columns="lag")


def _matrices_by_lag(fit: Fit) -> Iterator[str]:
    names, shown = fit.model.variables, fit.autocovariances[: fit.options.lagmax + 1]
    residuals = [each.forward_covariance for each in fit.autoregressions]
    yield _stacked("Autocovariance matrices", shown, names, 0)
    yield _stacked("Autocorrelation matrices", correlations(shown, shown[0]), names, 0)
    yield _stacked("Partial autoregressive matrices", [each.forward[-1] for each in fit.autoregressions[1:]], names, 1)
    yield _stacked("Residual covariances, by the highest lag", residuals, names, 0)
    yield _stacked("Residual correlations, by the highest lag", [correlations(c, c) for c in residuals], names, 0)


def _stacked(title: str, matrices: Floats | Sequence[Floats], names: Sequence[str], first_lag: int) -> str:
    rows = pd.MultiIndex.from_product([[f"lag {first_lag + i}" for i in range(len(matrices))], names])
    return _section(title, pd.DataFrame(np.reshape(matrices, (-1, len(names))), rows, list(names)), index=True)


def _model(stage: str, model: Model) -> Iterator[str]:
    state, names = model.state_names, list(model.variables)
    yield _section(f"{stage} transition matrix F", pd.DataFrame(model.transition, state, state), index=True)
    yield _section(f"{stage} input matrix G", pd.DataFrame(model.input, state, names), index=True)
    yield _section(f"{stage} covariance of the innovations", pd.DataFrame(model.covariance, names, names), index=True)


def _estimation(fit: Fit, itprint: bool, covb: bool) -> Iterator[str]:
    estimates = fit.estimates
    if itprint:
        yield _section("Iterations", tables.iterations(fit))
    outcome = "converged at" if estimates.converged else "HAD NOT CONVERGED after"
    if estimates.elements:
        yield f"{_ESTIMATORS[fit.options.estimator]} {outcome} iteration {len(estimates.iterations) - 1}."
    yield from _model("Fitted", fit.model)
    yield _section("Parameter estimates", tables.parameters(fit).round({"t": 2}))
    if covb:
        names, matrix = [str(each) for each in estimates.elements], estimates.covariance
        for title, shown in (("Covariance", matrix), ("Correlation", correlations(matrix, matrix))):
            yield _section(f"{title} of the estimates", pd.DataFrame(shown, names, names), index=True)
