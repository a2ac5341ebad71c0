"""The model z[t+1] = F z[t] + G e[t+1], whose first r elements of z are the r variables."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cashcast.arrays import Floats, Ints


class Predictor(NamedTuple):
    """An element of the state: the prediction of one variable, `lead` periods ahead."""

    variable: int
    lead: int

    @property
    def next(self) -> "Predictor":
        return Predictor(self.variable, self.lead + 1)

    def name(self, variables: tuple[str, ...]) -> str:
        return f"{variables[self.variable]}(T{f'+{self.lead}' if self.lead else ''};T)"


@dataclass(frozen=True, eq=False)
class Model:
    """`transition` is F (s, s), `input` is G (s, r), and `covariance` (r, r) is that of the innovations e."""

    variables: tuple[str, ...]
    state: tuple[Predictor, ...]
    transition: Floats
    input: Floats
    covariance: Floats

    @property
    def state_names(self) -> list[str]:
        return [each.name(self.variables) for each in self.state]

    @property
    def leads(self) -> Ints:
        return np.array([each.lead for each in self.state])

    @property
    def radius(self) -> float:
        """The largest root of F. Under 1, the model is stationary."""
        return _radius(self.transition)

    @property
    def inverse_radius(self) -> float:
        """The largest root of the filter that recovers the innovations. Over 1, its errors grow without limit."""
        return _radius(self.transition - self.input @ self.transition[: len(self.variables)])

    def impulse_responses(self, count: int) -> Floats:
        """(count, r, r): the effect of an innovation on the variables 0, 1, … periods later."""
        r = len(self.variables)
        responses, effect = np.empty((count, r, r)), self.input
        for lag in range(count):
            responses[lag], effect = effect[:r], self.transition @ effect
        return responses

    def damped(self, factor: float) -> "Model":
        """The model of the same form with all its roots, and its filter's, multiplied by `factor`."""
        leads = self.leads[:, None]
        return replace(
            self, transition=self.transition * factor ** (leads + 1 - leads.T), input=self.input * factor**leads
        )


def _radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())
