"""Fit a design's terms to many series at once, on top of the factors that they start from."""

from dataclasses import replace

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.calendar import recurrence
from cashcast.models.calendar.annual import annual_evidence
from cashcast.models.calendar.design import Design, Factors, Fit
from cashcast.models.calendar.drift import lasting_share, recent_excess
from cashcast.models.calendar.level import Baseline, baseline, scale_by_slot, shift_scale, sum_by_slot
from cashcast.models.calendar.one_offs import one_off_periods
from cashcast.models.calendar.search import best_schedules
from cashcast.models.calendar.shrinkage import Evidence, Prior, pool, shrink
from cashcast.results import EFFECTS

_LEVEL_HALF_LIFE = {"D": 21.0, "W": 6.0, "M": 9.0}  # periods: long beside the effects, short beside the year
# For the first terms of a design, which are weekday and day of the month, or else month: the half-life of a slot's
# drift, in its own occurrences, and its blur. A few outweigh one's noise, and pay often comes a day early or late.
_DRIFTS = {"D": ((4.0, 0.0), (2.0, 0.25)), "W": (), "M": ((3.0, 0.0),)}
_LEAST_FACTOR = 0.01  # a factor of zero could never be revised
_POOL_CONFIDENCE = 20.0  # well-measured effects of its own that a series needs to outvote the fleet on their size
_CLIP = 2.5  # standard deviations; single days have faults and rushes that no calendar explains


def fit_calendar(
    values: Floats, design: Design, start: Factors, wild: Floats | None = None, pooling: bool = False
) -> Fit:
    """Backfit level and terms. `values` is (series, history), not negative, NaN where unknown.

    `wild` are the same with their masked outliers put back: those that recur are demand after all.
    With `pooling` the priors are first estimated from these series together, and the fit's design holds them.
    """
    fit = _Backfit(values, values if wild is None else wild, design, start, pooling)
    for sweep in range(design.sweeps if design.terms else 0):
        for number in range(len(design.terms)):
            fit.term(number)
            if sweep == number == 0:  # the first term is the strongest, and what it leaves is near the true noise
                fit.level_out()
                fit.search(late=False)
                if design.annual and design.annual.has_shapes:  # these span holidays, and have first claim on them
                    fit.annual()
        fit.weekends()
        if sweep == 0:
            fit.hide_one_offs()
        fit.smooth()
        if sweep == 1 or (sweep == 0 and not fit.weights.size):
            fit.annual()
        if design.timeline.frequency.unit == "D":
            fit.clip()
        if sweep == 1:
            fit.search(late=True)
        elif sweep > 1:
            fit.resize(fit.found.schedules >= 0)
    fit.drift()
    return fit.result()


class _Backfit:
    """The state of a fit. Each step updates the factors in place."""

    def __init__(self, values: Floats, wild: Floats, design: Design, start: Factors, pooling: bool) -> None:
        self.given = self.steady = self.values = values  # as given, without their step, and clipped too
        self.design, self.pooling = design, pooling
        self.timeline, self.terms, self.waves = design.timeline, list(design.terms), design.annual
        self.total, self.future = start.total.copy(), start.future.copy()
        self.by_slot = [np.ones((len(values), len(term.labels))) for term in design.terms]
        self.weights, self.lasting = np.zeros((len(values), 0)), list(design.drift)
        self.given_wild = self.wild = wild
        self.holidays = np.broadcast_to(design.occasions(), values.shape)
        self.half_life = _LEVEL_HALF_LIFE[self.timeline.frequency.unit]
        self.base = self._baseline()
        self.found = recurrence.inherited(
            design.fleet.recurrences if design.fleet else None, design.variances, len(values)
        )
        self.overlap = design.overlap()

    def smooth(self) -> None:
        self.base = self._baseline()

    def level_out(self) -> None:
        scale = shift_scale(self.given, self.total, self.timeline)
        self.steady = self.values = self.given * scale
        self.wild = self.wild * scale
        self.smooth()

    def hide_one_offs(self) -> None:
        if self.waves:
            odd = one_off_periods(self.given, self.total, 7 if self.timeline.frequency.unit == "D" else 1)
            if len(rows := np.flatnonzero(odd.any(axis=1))):
                rest, wild = (np.where(odd[rows], np.nan, each[rows]) for each in (self.given, self.given_wild))
                scale = shift_scale(rest, self.total[rows], self.timeline)  # the latest step may have been its end
                self.values[rows] = self.steady[rows] = rest * scale
                self.wild[rows] = wild * scale

    def search(self, late: bool) -> None:
        """Size what is already known, then add each series' best schedule until none has another."""
        if not self.design.schedules:
            return
        if not late:
            self.clip()
        self.resize(self.found.schedules >= 0)
        rows = np.arange(len(self.values))
        while len(rows):
            wild, fitted = self.wild[rows], self._baseline(rows).level * self.total[rows, : self.timeline.length]
            ratios = np.divide(wild, fitted, out=np.where(wild >= 0, 1.0, np.nan), where=fitted > 0)
            best = best_schedules(ratios, self.holidays[rows], self.design.schedules, late)
            added = recurrence.add(self.found, rows, *best)
            rows = np.flatnonzero(added.any(axis=1))
            self.resize(added)
            self.values[rows] = self._clipped(rows, self._baseline(rows))
        self.smooth()
        self.term(0)

    def resize(self, chosen: Bools) -> None:
        if not (schedules := self.design.schedules):
            return
        changes = recurrence.resize(
            self.found, chosen, self.wild, self.values, self.base.noise, schedules, self.total, self.pooling
        )
        recurrence.scale_future(self.found, changes, schedules, self.timeline.length, self.future)

    def weekends(self) -> None:
        """A holiday and a weekend keep the same people away, so the day gets the deeper of their dips and not both."""
        if not self.design.on_weekends:
            return
        days = np.array(self.design.on_weekends)
        overlap = self.design.overlap(self.by_slot)
        change, self.overlap, ahead = overlap / self.overlap, overlap, days >= self.timeline.length
        self.total[:, days] *= change
        self.future[:, EFFECTS.index("holiday"), days[ahead] - self.timeline.length] *= change[:, ahead]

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
        ahead = np.ones((len(change), self.timeline.horizon))
        scale_by_slot(ahead, np.ascontiguousarray(term.slots[:, self.timeline.length :]), change)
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
        self.values = self._clipped(slice(None), self.base)
        self.smooth()

    def drift(self) -> None:
        for number, (half_life, blur) in enumerate(_DRIFTS[self.timeline.frequency.unit] if self.terms else ()):
            term = self.terms[number]
            excess, slopes = recent_excess(self.values, self.total, self.base, term.slots[0], half_life, blur)
            if self.pooling:
                self.lasting[number] = lasting_share(
                    slopes.readings.T, slopes.precisions.T, self.lasting[number]
                ).item()
            share = lasting_share(slopes.readings, slopes.precisions, self.lasting[number])
            self._apply(term.kind, np.maximum(1 + share * excess, _LEAST_FACTOR))

    def result(self) -> Fit:
        design = replace(
            self.design,
            terms=tuple(self.terms),
            annual=self.waves,
            drift=tuple(self.lasting),
            variances=tuple(self.found.variances[0].tolist()),
        )
        level = baseline(self.given, self.total, self.half_life).level
        return Fit(
            Factors(self.total, self.future),
            level,
            self.base.noise,
            tuple(self.by_slot),
            self.weights,
            self.found,
            design,
        )

    def _clipped(self, rows: Ints | slice, base: Baseline) -> Floats:
        fitted, steady = base.level * self.total[rows, : self.timeline.length], self.steady[rows]
        reach = _CLIP * np.sqrt(base.noise[:, None] * fitted * base.level)
        return np.where(self.holidays[rows], steady, np.clip(steady, fitted - reach, fitted + reach))

    def _baseline(self, rows: Ints | slice = slice(None)) -> Baseline:
        return baseline(self.values[rows], self.total[rows], self.half_life)

    def _prior(self, evidence: Evidence, prior: Prior) -> Prior:
        return pool(evidence, prior, _POOL_CONFIDENCE) if self.pooling else prior

    def _apply(self, kind: str, multipliers: Floats) -> None:
        self.total *= multipliers
        self.future[:, EFFECTS.index(kind)] *= multipliers[:, self.timeline.length :]
