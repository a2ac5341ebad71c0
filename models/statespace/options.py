"""What the user may set. The names and defaults are those of PROC STATESPACE."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Literal, NamedTuple, get_args

from cashcast.errors import InputError, unknown
from cashcast.limits import MAX_VALUE

Estimator = Literal["likelihood", "residuals", "preliminary"]
Interval = Literal["second", "minute", "hour", "day", "weekday", "week", "month", "quarter", "semiyear", "year"]
Printout = Literal["none", "short", "long"]

_MAX_LAGS = 400  # past a year of days; the matrices grow with its square
_MAX_STATE = 100  # a step of the estimation grows with its fourth power
_MAX_ITERATIONS = 10_000  # 200 times the default; it only catches a mistyped number
_ELEMENT = re.compile(r"\s*([FG])\s*[(\[]\s*(\d{1,9})\s*,\s*(\d{1,9})\s*[)\]]\s*", re.IGNORECASE)


class Element(NamedTuple):
    """A place in F or G. It counts from 0, and is written from 1."""

    matrix: str
    row: int
    column: int

    def __str__(self) -> str:
        return f"{self.matrix}({self.row + 1},{self.column + 1})"

    @classmethod
    def parse(cls, text: str) -> "Element":
        match = _ELEMENT.fullmatch(str(text))
        if not match or min(int(match[2]), int(match[3])) < 1:
            raise InputError(f"{text!r} is not an element of F or G. Write it like F(2,3), counting from 1.")
        return cls(match[1].upper(), int(match[2]) - 1, int(match[3]) - 1)


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to identify and fit the model.

    differences  periods to difference by, in turn: `[1, 12]` for every variable, or `{"x": [1]}`
    center       subtract the mean after differencing
    lagmax       lags of the autocorrelations that are shown
    armax        the highest order of autoregression
    pastmin      the fewest past lags in the canonical correlations
    dimmax       the largest state vector
    sigcorr      the penalty on each degree of freedom; a larger one gives a smaller state
    form         how many times a variable is in the state, such as `{"x": 2}`; others are chosen
    restrict     elements that are held fixed, such as `{"F(2,3)": 0}`
    initial      starting values, written likewise
    estimator    approximate maximum `likelihood`, least squares on the `residuals`, or only `preliminary`
    klag         lags of the inverse filter in the approximate likelihood
    maxit        the most iterations
    dettol       the relative change in the determinant of the innovations' covariance, and
    parmtol      that in the parameters, below which the estimates have converged
    singular     the scaled pivot below which a matrix is singular
    """

    differences: Sequence[int] | Mapping[str, Sequence[int]] = ()
    center: bool = True
    lagmax: int = 10
    armax: int = 10
    pastmin: int = 0
    dimmax: int = 10
    sigcorr: float = 2.0
    form: Mapping[str, int] = field(default_factory=dict)
    restrict: Mapping[str, float] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)
    estimator: Estimator = "likelihood"
    klag: int = 15
    maxit: int = 50
    dettol: float = 1e-5
    parmtol: float = 1e-3
    singular: float = 1e-7

    def __post_init__(self) -> None:
        for name in ("lagmax", "armax", "pastmin"):
            check_count(name, getattr(self, name), 0, _MAX_LAGS)
        check_count("klag", self.klag, 1, _MAX_LAGS)
        check_count("dimmax", self.dimmax, 1, _MAX_STATE)
        check_count("maxit", self.maxit, 1, _MAX_ITERATIONS)
        for name, times in self.form.items():
            check_count(f"The form of {name!r}", times, 1, _MAX_STATE)
        self._check_differences()
        self._check_numbers()
        if self.estimator not in get_args(Estimator):
            raise unknown("estimator", str(self.estimator), get_args(Estimator))

    def _check_differences(self) -> None:
        for periods in self.differences.values() if isinstance(self.differences, Mapping) else [self.differences]:
            if not isinstance(periods, Sequence) or not all(isinstance(p, Integral) and p >= 1 for p in periods):
                raise InputError(f"Differences are a list of periods from 1 up, such as [1, 12], not {periods!r}.")

    def _check_numbers(self) -> None:
        if not (_is_number(self.sigcorr) and self.sigcorr >= 0):
            raise InputError(f"sigcorr must be a number from 0 up, not {self.sigcorr!r}.")
        for name in ("dettol", "parmtol", "singular"):
            if not (_is_number(value := getattr(self, name)) and 0 < value < 1):
                raise InputError(f"{name} must be a number between 0 and 1, not {value!r}.")
        for text, value in (*self.restrict.items(), *self.initial.items()):
            element = Element.parse(text)
            if not _is_number(value):
                raise InputError(f"{element} must be given a number within ±{MAX_VALUE:g}, not {value!r}.")

    def periods(self, variable: str) -> Sequence[int]:
        """The periods by which one variable is differenced."""
        return self.differences.get(variable, ()) if isinstance(self.differences, Mapping) else self.differences

    def check_variables(self, variables: Sequence[str]) -> None:
        """Refuse options that do not suit these variables."""
        for name in (*self.form, *(self.differences if isinstance(self.differences, Mapping) else ())):
            if name not in variables:
                raise unknown("variable", name, variables)
        least = sum(self.form.get(name, 1) for name in variables)
        if least > self.dimmax:
            raise InputError(f"The state needs {least} elements, but dimmax is {self.dimmax}. Raise dimmax.")


def check_count(name: str, value: object, least: int, most: int) -> None:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and abs(float(value)) <= MAX_VALUE
