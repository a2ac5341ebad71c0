"""A fit as tables. `autoregressions` and `model` have the layouts of SAS's OUTAR= and OUTMODEL= data sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from cashcast.arrays import Floats
from cashcast.errors import InputError
from cashcast.models.statespace.groups import Key
from cashcast.models.statespace.procedure import Fit


@dataclass(frozen=True, eq=False)
class Tables:
    """What `cashcast statespace` writes, a file for each.

    forecasts               as from `Fit.forecast`
    autoregressions         r rows an order: its AIC, and forward and backward covariances and coefficients
    model                   two rows an element of the state: F, G and the covariance, then their standard errors
    parameters              each free element's estimate, standard error and t value
    covariance              of those estimates, a row for each pair
    canonical_correlations  each candidate for the state, and whether it was added
    iterations              the path of the estimation
    """

    forecasts: pd.DataFrame
    autoregressions: pd.DataFrame
    model: pd.DataFrame
    parameters: pd.DataFrame
    covariance: pd.DataFrame
    canonical_correlations: pd.DataFrame
    iterations: pd.DataFrame


def tabulate(fit: Fit, *, lead: int = 0, back: int = 0, minic: bool = False) -> Tables:
    """With `minic`, the only autoregression listed is that with the least AIC."""
    return Tables(
        fit.forecast(lead, back),
        _autoregressions(fit, minic),
        _model(fit),
        parameters(fit),
        _covariance(fit),
        canonical_correlations(fit),
        iterations(fit),
    )


def stack_groups(groups: Mapping[Key, Tables], by: Sequence[str]) -> Tables:
    """The groups' tables one under another, led by the `by` columns."""
    stacked = []
    for name in (each.name for each in fields(Tables)):
        frames = [getattr(tables, name) for tables in groups.values()]
        frame = pd.concat(frames, ignore_index=True)
        if clash := sorted(set(by) & set(frame.columns)):
            raise InputError(f"The BY column {clash[0]!r} has the name of a column of the {name} table. Rename it.")
        keys = pd.DataFrame(list(groups), columns=list(by))
        keys = keys.loc[keys.index.repeat([len(each) for each in frames])].reset_index(drop=True)
        stacked.append(pd.concat([keys, frame], axis=1))
    return Tables(*stacked)


def parameters(fit: Fit) -> pd.DataFrame:
    estimates = fit.estimates
    return pd.DataFrame(
        {
            "parameter": pd.array([str(each) for each in estimates.elements], dtype="string"),
            "estimate": estimates.values,
            "se": estimates.standard_errors,
            "t": estimates.values / estimates.standard_errors,
        }
    )


def canonical_correlations(fit: Fit) -> pd.DataFrame:
    trials = fit.trials
    frame = pd.DataFrame(
        {
            "candidate": pd.array([each.candidate.name(fit.model.variables) for each in trials], dtype="string"),
            "added": np.array([each.added for each in trials], dtype=bool),
            "criterion": [each.criterion for each in trials],
            "chi_square": [each.chi_square for each in trials],
            "df": np.array([each.degrees_of_freedom for each in trials], dtype=int),
        }
    )
    return frame.join(pd.DataFrame([{f"rho_{i}": rho for i, rho in enumerate(t.correlations, 1)} for t in trials]))


def iterations(fit: Fit) -> pd.DataFrame:
    path = fit.estimates.iterations
    frame = pd.DataFrame(
        {
            "iteration": np.arange(len(path)),
            "halvings": np.array([each.halvings for each in path], dtype=int),
            "log_determinant": [each.log_determinant for each in path],
            "damping": [each.damping for each in path],
        }
    )
    names = [str(each) for each in fit.estimates.elements]
    return frame.join(pd.DataFrame([each.values for each in path], columns=names, dtype=float))


def _covariance(fit: Fit) -> pd.DataFrame:
    names, errors = parameters(fit)["parameter"].array, fit.estimates.standard_errors
    row, column = np.indices(fit.estimates.covariance.shape).reshape(2, -1)
    covariance = fit.estimates.covariance.ravel()
    return pd.DataFrame(
        {
            "parameter": names[row],
            "other": names[column],
            "covariance": covariance,
            "correlation": covariance / (errors[row] * errors[column]),
        }
    )


def _autoregressions(fit: Fit, minic: bool) -> pd.DataFrame:
    tried = fit.autoregressions[: fit.options.armax + 1]
    listed = [min(tried, key=lambda each: each.aic)] if minic else fit.autoregressions
    r, lags = len(fit.model.variables), len(fit.autoregressions) - 1
    columns = [f"{side}{column + 1}" for side in ("SIGF", "SIGB") for column in range(r)]
    columns += [f"{side}{lag + 1}_{i + 1}" for side in ("FOR", "BAC") for lag in range(lags) for i in range(r)]
    frames = []
    for each in listed:
        absent = np.full((lags - each.order, r, r), np.nan)
        blocks = [each.forward_covariance, each.backward_covariance, *each.forward, *absent, *each.backward, *absent]
        head = pd.DataFrame({"ORDER": [each.order] * r, "AIC": each.aic})
        frames.append(head.join(pd.DataFrame(np.hstack(blocks), columns=columns)))
    return pd.concat(frames, ignore_index=True)


def _model(fit: Fit) -> pd.DataFrame:
    model = fit.model
    size, r = model.input.shape
    blocks: dict[str, Floats] = {
        name: np.full((2 * size, width), np.nan) for name, width in (("F", fit.options.dimmax), ("G", r), ("SIG", r))
    }
    blocks["F"][::2, :size] = model.transition
    blocks["G"][::2] = model.input
    blocks["SIG"][: 2 * r : 2] = model.covariance
    for (matrix, row, column), error in zip(fit.estimates.elements, fit.estimates.standard_errors, strict=True):
        blocks[matrix][2 * row + 1, column] = error
    names = [label for name in model.state_names for label in (name, "STD")]
    columns = {f"{name}_{i + 1}": values for name, block in blocks.items() for i, values in enumerate(block.T)}
    return pd.DataFrame({"STATEVEC": names, **columns})
