"""Fit a design's terms to many series at once, on top of the factors that they start from."""

from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Bools, Floats
from cashcast.models.calendar.annual import Annual, annual_evidence
from cashcast.models.calendar.drift import lasting_share, recent_excess
from cashcast.models.calendar.level import Baseline, baseline, scale_by_slot, sum_by_slot, without_shift
from cashcast.models.calendar.shrinkage import Evidence, Prior, pool, shrink
from cashcast.models.calendar.terms import Term
from cashcast.results import EFFECTS
from cashcast.timeline import Timeline

_LEVEL_HALF_LIFE = {"D": 21.0, "W": 6.0, "M": 9.0}  # periods: long beside the effects, short beside the year
_DRIFT_HALF_LIFE = {"D": 4.0, "M": 3.0}  # weeks, and years
_LEAST_FACTOR = 0.01  # a factor of zero could never be revised
_POOL_CONFIDENCE = 20.0  # well-measured effects of its own that a series needs to outvote the fleet on their size
_CLIP = 2.5  # standard deviations; single days have faults and rushes that no calendar explains


@dataclass(frozen=True)
class Design:
    """What is fitted. `drift` is the expected share of a slot's recent excess that lasts."""

    timeline: Timeline
    terms: tuple[Term, ...]
    annual: Annual | None
    drift: float = 0.3
    sweeps: int = 3


@dataclass(frozen=True)
class Factors:
    """`total` is (series, history + future). `future` is (series, EFFECTS, future), and multiplies up to it."""

    total: Floats
    future: Floats


@dataclass(frozen=True)
class Fit:
    """`level` is (series, history). `by_slot` has each term's (series, slots); `annual` is the waves' weights."""

    factors: Factors
    level: Floats
    noise: Floats
    by_slot: tuple[Floats, ...]
    annual: Floats
    design: Design


def flat_factors(count: int, timeline: Timeline) -> Factors:
    size = timeline.length + timeline.horizon
    return Factors(np.ones((count, size)), np.ones((count, len(EFFECTS), timeline.horizon)))


def fit_calendar(values: Floats, design: Design, start: Factors, pooling: bool = False) -> Fit:
    """Backfit level and terms. `values` is (series, history), not negative, NaN where unknown.

    With `pooling` the priors are first estimated from these series together, and the fit's design holds them.
    """
    fit = _Backfit(values, design, start, pooling)
    for sweep in range(design.sweeps if design.terms else 0):
        for number in range(len(design.terms)):
            fit.term(number)
            if sweep == number == 0:  # the first term is the strongest, and what it leaves is near the true noise
                fit.level_out()
                if design.annual and design.annual.has_shapes:  # these span holidays, and have first claim on them
                    fit.annual()
        fit.smooth()
        if sweep == 1 or (sweep == 0 and not fit.weights.size):
            fit.annual()
        if design.timeline.frequency.unit == "D":
            fit.clip()
    fit.drift()
    return fit.result()


class _Backfit:
    """The state of a fit. Each step updates the factors in place."""

    def __init__(self, values: Floats, design: Design, start: Factors, pooling: bool) -> None:
        self.given = self.steady = self.values = values  # as given, without their step, and clipped too
        self.design, self.pooling = design, pooling
        self.timeline, self.terms, self.waves = design.timeline, list(design.terms), design.annual
        self.total, self.future = start.total.copy(), start.future.copy()
        self.by_slot = [np.ones((len(values), len(term.labels))) for term in design.terms]
        self.weights, self.lasting = np.zeros((len(values), 0)), design.drift
        self.base = self._baseline(values)

    def smooth(self) -> None:
        self.base = self._baseline(self.values)

    def level_out(self) -> None:
        self.steady = self.values = without_shift(self.given, self.total, self.timeline)
        self.smooth()

    def term(self, number: int) -> None:
        term, base, old = self.design.terms[number], self.base, self.by_slot[number]
        seen, expected = sum_by_slot(self.values, self.total, base.level, base.weights, term.slots, len(term.labels))
        expected /= old
        ratios = np.divide(seen, expected, out=np.ones(seen.shape), where=expected > 0)
        # A high ratio is less surprising under Poisson's law than under the normal, by about its square root.
        evidence = Evidence(ratios - 1, expected / base.noise[:, None] / np.sqrt(np.maximum(ratios, 1)))
        self.terms[number] = replace(term, prior=self._prior(evidence, term.prior))
        self.by_slot[number] = np.maximum(1 + shrink(evidence, self.terms[number].prior).effects, _LEAST_FACTOR)
        change = self.by_slot[number] / old
        scale_by_slot(self.total, term.slots, change)
        ahead = np.take_along_axis(
            np.pad(change, ((0, 0), (0, 1)), constant_values=1), term.slots[:, self.timeline.length :], 1
        )
        self.future[:, EFFECTS.index(term.kind)] *= ahead

    def annual(self) -> None:
        if self.waves is None:
            return
        if self.weights.size:
            self._apply("annual", np.exp(-self.weights @ self.waves.waves))
            self.smooth()
        evidence = annual_evidence(self.values, self.total, self.base, self.waves)
        self.waves = replace(self.waves, prior=self._prior(evidence, self.waves.prior))
        self.weights = shrink(evidence, self.waves.prior).weights
        self._apply("annual", np.exp(self.weights @ self.waves.waves))
        self.smooth()

    def clip(self) -> None:
        fitted = self.base.level * self.total[:, : self.timeline.length]
        reach = _CLIP * np.sqrt(self.base.noise[:, None] * fitted * self.base.level)
        self.values = np.where(self._occasions(), self.steady, np.clip(self.steady, fitted - reach, fitted + reach))
        self.smooth()

    def drift(self) -> None:
        frequency = self.timeline.frequency
        if not self.terms or frequency.unit not in _DRIFT_HALF_LIFE:
            return
        excess, slopes = recent_excess(
            self.values, self.total, self.base, frequency.season, _DRIFT_HALF_LIFE[frequency.unit]
        )
        if self.pooling:
            self.lasting = float(lasting_share(slopes.readings.T, slopes.precisions.T, self.lasting)[0, 0])
        share = lasting_share(slopes.readings, slopes.precisions, self.lasting)
        self._apply(self.terms[0].kind, np.maximum(1 + share * excess, _LEAST_FACTOR))

    def result(self) -> Fit:
        design = replace(self.design, terms=tuple(self.terms), annual=self.waves, drift=self.lasting)
        level = self._baseline(self.given).level
        return Fit(Factors(self.total, self.future), level, self.base.noise, tuple(self.by_slot), self.weights, design)

    def _baseline(self, values: Floats) -> Baseline:
        return baseline(values, self.total, _LEVEL_HALF_LIFE[self.timeline.frequency.unit])

    def _prior(self, evidence: Evidence, prior: Prior) -> Prior:
        return pool(evidence, prior, _POOL_CONFIDENCE) if self.pooling else prior

    def _apply(self, kind: str, multipliers: Floats) -> None:
        self.total *= multipliers
        self.future[:, EFFECTS.index(kind)] *= multipliers[:, self.timeline.length :]

    def _occasions(self) -> Bools:
        """The days of holidays and events themselves, on which any value may be an effect."""
        special = np.zeros((1, self.timeline.length), bool)
        for term in self.terms:
            if term.kind in ("holiday", "event"):
                on_the_day = np.array([*(offset == 0 for _, offset in term.labels), False])
                special = special | on_the_day[term.slots[:, : self.timeline.length]]
        return special
