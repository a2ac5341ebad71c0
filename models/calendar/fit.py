"""Fit the calendar to many series at once.

    value[i, t] = level[i, t] × factor[i, t] + noise

    factor[i, t] = start[i, t]                    the fleet's factor for a series, or its children's for a parent
                 × Π_terms f[i, slot(t)]          weekday, day of the month, holiday, event     terms, occasions
                 × exp(Σ_k w[i, k] · wave_k(t))   the smooth shape of the year                  annual
                 × Π_found r[i, s] if t in s      paydays and other peaks on a schedule s       search, recurrence
                 × (1 + share[i] · excess[i, t])  what the same weekday or date did lately      drift

The level is a smooth curve through value / factor, and the noise is quasi-Poisson (`level.py`). The parts are fitted in
turn, each with the others held still, which is called backfitting. Each is shrunk towards no effect as far as its
evidence is weak (`shrinkage.py`), so a series with little history keeps the factors that it started from.
"""

from cashcast.arrays import Floats
from cashcast.models.calendar.backfit import Backfit
from cashcast.models.calendar.design import CalendarFit, Design, Factors


def fit_calendar(
    values: Floats, design: Design, start: Factors, wild: Floats | None = None, pooling: bool = False
) -> CalendarFit:
    """`values` is (series, history), not negative, and NaN where unknown.

    `wild` are the same values with their masked outliers put back, since those that recur are demand after all.
    With `pooling`, the priors are estimated from these series together, and the fit's design holds them.
    """
    fit = Backfit(values, values if wild is None else wild, design, start, pooling)
    if design.terms:
        _rough_pass(fit)
        _full_pass(fit)
        for _ in range(design.settling_passes):
            _settling_pass(fit)
        fit.follow_drift()
        fit.limit_rises()
    return fit.result()


def _rough_pass(fit: Backfit) -> None:
    """Take out the large things first, so that the small ones are not fitted to them."""
    fit.fit_term(0)  # the first term is the strongest, and what it leaves is near the true noise
    fit.level_out_latest_step()
    fit.find_recurrences(holidays_are_fitted=False)
    fit.fit_terms(first=1)
    fit.hide_one_offs()
    fit.smooth_level()
    fit.fit_year()
    fit.clip_odd_days()


def _full_pass(fit: Backfit) -> None:
    """Fit every part again to the cleaner values, and look for the peaks that the holidays might have explained."""
    fit.fit_terms()
    fit.smooth_level()
    fit.fit_year()
    fit.clip_odd_days()
    fit.find_recurrences(holidays_are_fitted=True)


def _settling_pass(fit: Backfit) -> None:
    """Let the terms and the peaks share out the days that they have in common."""
    fit.fit_terms()
    fit.smooth_level()
    fit.clip_odd_days()
    fit.resize_recurrences()
