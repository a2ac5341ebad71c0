"""The first estimates of the model, and which of its elements are free."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cashcast.errors import InputError
from cashcast.models.statespace.arma import Arma
from cashcast.models.statespace.autoregression import Autoregression
from cashcast.models.statespace.model import Model, Predictor
from cashcast.models.statespace.options import Element, Options
from cashcast.models.statespace.selection import Trial

# Where the filter's largest root is moved to, if it starts outside the unit circle: clear of the edge, where the search
# would stall, yet near the preliminary estimates.
_SAFE_RADIUS = 0.9


@dataclass(frozen=True, eq=False)
class Start:
    model: Model
    free: tuple[Element, ...]
    warnings: tuple[str, ...]


def preliminary_model(
    variables: tuple[str, ...], state: tuple[Predictor, ...], trials: Sequence[Trial], autoregression: Autoregression
) -> Model:
    """F comes from the rejected candidates' relations; G and the covariance come from the autoregression."""
    transition = np.zeros((len(state), len(state)))
    for trial in trials:
        row = _row(state, trial)
        if trial.added:
            transition[row, state.index(trial.candidate)] = 1.0
        else:
            transition[row, : len(trial.relation)] = trial.relation
    covariance = autoregression.forward_covariance
    responses = Arma(autoregression.forward, covariance=covariance).impulse_responses(state[-1].lead + 1)
    inputs = np.array([responses[each.lead, each.variable] for each in state])
    return Model(variables, state, transition, inputs, covariance)


def starting_point(preliminary: Model, trials: Sequence[Trial], options: Options) -> Start:
    """The preliminary model, made invertible, with the user's initial values and restrictions."""
    model, warnings = preliminary, []
    if model.inverse_radius >= 1:
        model = model.damped(_SAFE_RADIUS / model.inverse_radius)
        if options.estimator == "preliminary":
            warnings.append("The preliminary model is not invertible, so its roots were shrunk for the forecasts.")
    free = _free_elements(model, trials)
    restricted = _parse_elements(options.restrict, model)
    given = _parse_elements(options.initial, model) | restricted
    if ignored := [str(element) for element in given if element not in free]:
        warnings.append(f"The form of the model fixes {', '.join(ignored)}, so what was given there is ignored.")
    if given:
        model = with_values(model, {element: value for element, value in given.items() if element in free})
    return Start(model, tuple(element for element in free if element not in restricted), tuple(warnings))


def _free_elements(model: Model, trials: Sequence[Trial]) -> list[Element]:
    """In F, the columns that were in the state when a row's candidate was rejected. In G, all below the identity."""
    r = len(model.variables)
    rejected = [trial for trial in trials if not trial.added]
    in_f = [Element("F", _row(model.state, each), column) for each in rejected for column in range(len(each.relation))]
    return sorted(in_f) + [Element("G", row, column) for row in range(r, len(model.state)) for column in range(r)]


def _row(state: tuple[Predictor, ...], trial: Trial) -> int:
    return [each.next for each in state].index(trial.candidate)


def _parse_elements(values: Mapping[str, float], model: Model) -> dict[Element, float]:
    """A user's restrictions or initial values, each of which must lie within its matrix."""
    parsed = {Element.parse(text): value for text, value in values.items()}
    for element in parsed:
        rows, columns = (model.transition if element.matrix == "F" else model.input).shape
        if element.row >= rows or element.column >= columns:
            raise InputError(
                f"There is no {element}: {element.matrix} is {rows} × {columns}, for the state "
                f"{' '.join(model.state_names)}. Name another element, or set the state's form."
            )
    return parsed


def values_of(model: Model, elements: Sequence[Element]) -> list[float]:
    matrices = {"F": model.transition, "G": model.input}
    return [float(matrices[matrix][row, column]) for matrix, row, column in elements]


def with_values(model: Model, values: Mapping[Element, float]) -> Model:
    matrices = {"F": model.transition.copy(), "G": model.input.copy()}
    for (matrix, row, column), value in values.items():
        matrices[matrix][row, column] = value
    return replace(model, transition=matrices["F"], input=matrices["G"])
