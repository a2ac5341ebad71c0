"""Fit a design's terms to many series at once, on top of the factors that they start from."""

from dataclasses import dataclass, replace

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.calendar.annual import Annual, annual_evidence
from cashcast.models.calendar.drift import recent_excess
from cashcast.models.calendar.level import baseline, scale_by_slot, sum_by_slot
from cashcast.models.calendar.shrinkage import Evidence, Prior, pool, shrink
from cashcast.models.calendar.terms import Term
from cashcast.results import EFFECTS
from cashcast.timeline import Timeline

_LEVEL_HALF_LIFE = {"D": 21.0, "W": 6.0, "M": 9.0}  # periods: long beside the effects, short beside the year
_DRIFT_HALF_LIFE = {"D": 8.0, "M": 4.0}  # weeks, and years
_SWEEPS = 2
_LEAST_FACTOR = 0.01  # a factor of zero could never be revised
_POOL_CONFIDENCE = 6.0  # well-measured effects of its own that a series needs to outvote the fleet on their size
_DRIFT_SD = 0.2  # of the share of a slot's recent excess that lasts


@dataclass(frozen=True)
class Design:
    """What is fitted. `drift` is the expected share of a slot's recent excess that lasts."""

    timeline: Timeline
    terms: tuple[Term, ...]
    annual: Annual | None
    drift: float = 0.3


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


def smooth_level(values: Floats, factors: Floats, timeline: Timeline) -> Floats:
    return baseline(values, factors, _LEVEL_HALF_LIFE[timeline.frequency.unit]).level


def fit_calendar(values: Floats, design: Design, start: Factors, pooling: bool = False) -> Fit:
    """Backfit level and terms. `values` is (series, history), not negative, NaN where unknown.

    With `pooling` the priors are first estimated from these series together, and the fit's design holds them.
    """
    timeline, terms, annual = design.timeline, list(design.terms), design.annual
    half_life = _LEVEL_HALF_LIFE[timeline.frequency.unit]
    total, future = start.total.copy(), start.future.copy()
    by_slot = [np.ones((len(values), len(term.labels))) for term in terms]
    waves = np.zeros((len(values), 0))

    def learnt(evidence: Evidence, prior: Prior) -> Prior:
        return pool(evidence, prior, _POOL_CONFIDENCE) if pooling else prior

    def apply(kind: str, multipliers: Floats) -> None:
        np.multiply(total, multipliers, out=total)
        future[:, EFFECTS.index(kind)] *= multipliers[:, timeline.length :]

    for sweep in range(_SWEEPS):
        base = baseline(values, total, half_life)
        for j, term in enumerate(design.terms):
            seen, expected = sum_by_slot(values, total, base.level, base.weights, term.slots, len(term.labels))
            expected /= by_slot[j]
            ratios = np.divide(seen, expected, out=np.ones(seen.shape), where=expected > 0)
            evidence = Evidence(ratios - 1, expected / base.noise[:, None])
            terms[j] = replace(term, prior=learnt(evidence, term.prior))
            factors = np.maximum(1 + shrink(evidence, terms[j].prior).effects, _LEAST_FACTOR)
            scale_by_slot(total, term.slots, factors / by_slot[j])
            by_slot[j] = factors
            if sweep == j == 0:  # the first term is the strongest, and what it left is the true noise
                base = baseline(values, total, half_life)
        if annual and sweep == 0:
            evidence = annual_evidence(values, total, base, annual)
            annual = replace(annual, prior=learnt(evidence, annual.prior))
            waves = shrink(evidence, annual.prior).weights
            apply("annual", np.exp(waves @ annual.waves))
    for term, factors in zip(terms, by_slot, strict=True):
        padded = np.column_stack([factors, np.ones(len(factors))])
        future[:, EFFECTS.index(term.kind)] *= np.take_along_axis(padded, term.slots[:, timeline.length :], axis=1)

    base, drift = baseline(values, total, half_life), design.drift
    if terms and (span := _DRIFT_HALF_LIFE.get(timeline.frequency.unit)):
        excess, slopes = recent_excess(values, total, base, timeline.frequency.season, span)
        if pooling:
            drift = float(_lasting(slopes.readings.T, slopes.precisions.T, drift)[0, 0])
        apply(
            terms[0].kind, np.maximum(1 + _lasting(slopes.readings, slopes.precisions, drift) * excess, _LEAST_FACTOR)
        )
    learnt_design = Design(timeline, tuple(terms), annual, drift)
    return Fit(Factors(total, future), base.level, base.noise, tuple(by_slot), waves, learnt_design)


def _lasting(slopes: Floats, precisions: Floats, expected: float) -> Floats:
    """Each row's precision-weighted mean slope, shrunk towards the expected one and kept between 0 and 1."""
    pull = (slopes * precisions).sum(axis=1, keepdims=True) + expected / _DRIFT_SD**2
    share: Floats = pull / (precisions.sum(axis=1, keepdims=True) + 1 / _DRIFT_SD**2)
    return share.clip(0, 1)
