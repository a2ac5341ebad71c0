"""The steps that the passes in `fit.py` are made of."""

from dataclasses import replace

import numpy as np

from cashcast.arrays import Bools, Floats, Ints
from cashcast.models.calendar import recurrence
from cashcast.models.calendar.annual import annual_evidence
from cashcast.models.calendar.design import CalendarFit, Design, Factors
from cashcast.models.calendar.drift import lasting_share, recent_excess
from cashcast.models.calendar.level import Baseline, baseline, scale_by_slot, shift_scale, sum_by_slot
from cashcast.models.calendar.one_offs import one_off_periods
from cashcast.models.calendar.scales import scales_of
from cashcast.models.calendar.search import best_schedules
from cashcast.models.calendar.shrinkage import Evidence, Prior, pool, shrink
from cashcast.models.calendar.terms import NO_SLOT
from cashcast.results import EFFECTS

_LEAST_FACTOR = 0.01  # a factor of zero could never be revised
_POOL_CONFIDENCE = 20.0  # well-measured effects of its own that a series needs to outvote the fleet on their size
_CLIP = 2.5  # standard deviations; single days have faults and rushes that no calendar explains
_FAR_QUIETER = 0.25  # of a day's demand; what a holiday did on such a day may have been a trifle in cash


class Backfit:
    """A fit in progress. Each step updates the factors `total` and `future` in place.

    The (series, history) values are kept in several versions:

    given   as they came
    steady  with their latest step levelled out, and one-off periods hidden
    values  the steady ones with odd days clipped. The terms are fitted to these
    wild    the steady ones with their outliers put back. Peaks are sought in these
    """

    def __init__(self, values: Floats, wild: Floats, design: Design, start: Factors, pooling: bool) -> None:
        self.design, self.pooling = design, pooling
        self.timeline, self.scales = design.timeline, scales_of(design.timeline)
        self.given = self.steady = self.values = values
        self.given_wild = self.wild = wild
        self.on_occasions = np.broadcast_to(design.occasions(), values.shape)
        self.total, self.future = start.total.copy(), start.future.copy()
        self.base = self._baseline()

        # Pooling replaces the priors in these three, and the result's design holds them.
        self.terms, self.annual, self.drift = list(design.terms), design.annual, list(design.drift)

        self.by_slot = [np.ones((len(values), len(term.labels))) for term in design.terms]
        self.wave_weights = np.zeros((len(values), 0))
        self.overlap = design.overlap()
        of_fleet = design.fleet.recurrences if design.fleet else None
        self.found = recurrence.inherited(of_fleet, design.variances, len(values))

    def smooth_level(self) -> None:
        self.base = self._baseline()

    def level_out_latest_step(self) -> None:
        scale = shift_scale(self.given, self.total, self.timeline)
        self.steady = self.values = self.given * scale
        self.wild = self.wild * scale
        self.smooth_level()

    def hide_one_offs(self) -> None:
        if not self.annual:
            return
        odd = one_off_periods(self.given, self.total, self.scales.week)
        rows = np.flatnonzero(odd.any(axis=1))
        if len(rows):
            rest = np.where(odd[rows], np.nan, self.given[rows])
            scale = shift_scale(rest, self.total[rows], self.timeline)  # the latest step may have been a one-off's end
            self.values[rows] = self.steady[rows] = rest * scale
            self.wild[rows] = np.where(odd[rows], np.nan, self.given_wild[rows]) * scale

    def clip_odd_days(self) -> None:
        if self.scales.daily:
            self.values = self._clipped(slice(None), self.base)
            self.smooth_level()

    def fit_terms(self, first: int = 0) -> None:
        for number in range(first, len(self.terms)):
            self.fit_term(number)
        self._keep_the_deeper_dip()

    def fit_term(self, number: int) -> None:
        """A slot's reading is Σ value / Σ (level × the other factors) − 1, over its periods."""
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

    def fit_year(self) -> None:
        if not self.annual:
            return
        if self.wave_weights.size:  # the waves are fitted afresh, so their last fit is taken out
            self._multiply("annual", np.exp(-self.wave_weights @ self.annual.waves))
            self.smooth_level()
        evidence = annual_evidence(self.values, self.total, self.base, self.annual)
        self.annual = replace(self.annual, prior=self._prior(evidence, self.annual.prior))
        self.wave_weights = shrink(evidence, self.annual.prior).weights
        self._multiply("annual", np.exp(self.wave_weights @ self.annual.waves))
        self.smooth_level()

    def find_recurrences(self, holidays_are_fitted: bool) -> None:
        """Size those that are known, then give each series its best schedule until none has another."""
        if not self.design.schedules:
            return
        if not holidays_are_fitted:
            self.clip_odd_days()
        self.resize_recurrences()
        rows = np.arange(len(self.values))
        while len(rows):
            wild = self.wild[rows]
            fitted = self._baseline(rows).level * self.total[rows, : self.timeline.length]
            ratios = np.divide(wild, fitted, out=np.where(wild >= 0, 1.0, np.nan), where=fitted > 0)
            best, onsets = best_schedules(ratios, self.on_occasions[rows], self.design.schedules, holidays_are_fitted)
            added = recurrence.add(self.found, rows, best, onsets)
            self.resize_recurrences(added)
            rows = np.flatnonzero(added.any(axis=1))
            self.values[rows] = self._clipped(rows, self._baseline(rows))
        self.smooth_level()
        self.fit_term(0)

    def resize_recurrences(self, chosen: Bools | None = None) -> None:
        """Estimate the factors of the `chosen` ones again, or of all."""
        if not (schedules := self.design.schedules):
            return
        chosen = self.found.schedules >= 0 if chosen is None else chosen
        changes = recurrence.resize(
            self.found, chosen, self.wild, self.values, self.base.noise, schedules, self.total, self.pooling
        )
        recurrence.scale_future(self.found, changes, schedules, self.timeline.length, self.future)

    def follow_drift(self) -> None:
        for number, drift in enumerate(self.scales.drifts):
            term = self.terms[number]
            excess, slopes = recent_excess(self.values, self.total, self.base, term.slots[0], drift)
            if self.pooling:
                self.drift[number] = lasting_share(slopes.readings.T, slopes.precisions.T, self.drift[number]).item()
            share = lasting_share(slopes.readings, slopes.precisions, self.drift[number])
            self._multiply(term.kind, np.maximum(1 + share * excess, _LEAST_FACTOR))

    def limit_rises(self) -> None:
        """A ratio that was learnt on quiet days is not carried to a busy one."""
        if schedules := self.design.schedules:
            recurrence.limit_peaks(self.found, self.wild, schedules, self.total, self.future)
        length = self.timeline.length
        for term, factors in zip(self.terms, self.by_slot, strict=True):
            slots = term.slots[0]
            for day in length + np.flatnonzero(slots[length:] != NO_SLOT) if term.kind == "holiday" else ():
                seen_on = np.flatnonzero(slots[:length] == slots[day])
                busiest = (self.total[:, seen_on] * ~np.isnan(self.values[:, seen_on])).max(axis=1, initial=0)
                too_quiet = (busiest > 0) & (busiest < _FAR_QUIETER * self.total[:, day])
                rise = np.where(too_quiet, np.maximum(factors[:, slots[day]], 1), 1)
                self.total[:, day] /= rise
                self.future[:, EFFECTS.index("holiday"), day - length] /= rise

    def result(self) -> CalendarFit:
        design = replace(
            self.design,
            terms=tuple(self.terms),
            annual=self.annual,
            drift=tuple(self.drift),
            variances=tuple(self.found.variances[0].tolist()),
        )
        return CalendarFit(
            factors=Factors(self.total, self.future),
            level=baseline(self.given, self.total, self.scales.level_half_life).level,
            noise=self.base.noise,
            by_slot=tuple(self.by_slot),
            wave_weights=self.wave_weights,
            recurrences=self.found,
            design=design,
        )

    def _keep_the_deeper_dip(self) -> None:
        """A holiday and a weekend keep the same people away, so a day that is both gets only one of their dips."""
        if not self.design.on_weekends:
            return
        days = np.array(self.design.on_weekends)
        overlap = self.design.overlap(self.by_slot)
        change = overlap / self.overlap
        self.overlap = overlap
        self.total[:, days] *= change
        ahead = days >= self.timeline.length
        self.future[:, EFFECTS.index("holiday"), days[ahead] - self.timeline.length] *= change[:, ahead]

    def _clipped(self, rows: Ints | slice, base: Baseline) -> Floats:
        fitted, steady = base.level * self.total[rows, : self.timeline.length], self.steady[rows]
        reach = _CLIP * np.sqrt(base.noise[:, None] * fitted * base.level)
        return np.where(self.on_occasions[rows], steady, np.clip(steady, fitted - reach, fitted + reach))

    def _baseline(self, rows: Ints | slice = slice(None)) -> Baseline:
        return baseline(self.values[rows], self.total[rows], self.scales.level_half_life)

    def _prior(self, evidence: Evidence, prior: Prior) -> Prior:
        return pool(evidence, prior, _POOL_CONFIDENCE) if self.pooling else prior

    def _multiply(self, kind: str, multipliers: Floats) -> None:
        self.total *= multipliers
        self.future[:, EFFECTS.index(kind)] *= multipliers[:, self.timeline.length :]
