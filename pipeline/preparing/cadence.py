"""What differs between daily, weekly and monthly history. The stages read it from `Setup.cadence`."""

from dataclasses import dataclass

from cashcast.frequency import Unit


@dataclass(frozen=True)
class Cadence:
    """Lengths are in periods.

    week             the periods in a week, or 1 if a period is a week or longer
    most_history     7, 15 and 40 years; older history says nothing about next month
    least_to_fit     the known periods that a model needs: four of each weekday, or about a season of coarser data
    least_kept       the known periods that a new level must last, so that a holiday week is no shift
    stopped_after    how long at zero before a series has stopped; most faults are mended sooner
    inactive_after   how long with no row before a series is inactive; far longer than a repair takes
    origin_step      the widest step between past origins, so that 14 of them span about half a year
    noise_half_life  enough errors for a steady variance
    lags             of the errors' autocorrelations: enough to show a season that is left in them
    cycles           the default refill cycles: a weekend, and the usual gaps between visits

    Past errors flatter, as the calendar was fitted to the same past. The future's variance is `hindsight` times as
    large for a period, and `cycle_hindsight` times for a cycle. These are the figures at which real fleets get the
    cover that is stated. A cycle of days needs none, as `uncertainty/unseen.py` widens it case by case.
    """

    week: int
    most_history: int
    least_to_fit: int
    least_kept: int
    stopped_after: int
    inactive_after: int
    origin_step: int
    noise_half_life: float
    lags: int
    hindsight: float
    cycle_hindsight: float
    cycles: tuple[int, ...] = ()

    @property
    def daily(self) -> bool:
        """Only days show a wild day, a closed weekday or a holiday's rush. Longer periods average them out."""
        return self.week > 1


CADENCES: dict[Unit, Cadence] = {
    "D": Cadence(
        week=7,
        most_history=2557,
        least_to_fit=28,
        least_kept=14,
        stopped_after=14,
        inactive_after=56,
        origin_step=15,
        noise_half_life=60.0,
        lags=14,
        hindsight=1.25,
        cycle_hindsight=1.0,
        cycles=(3, 7, 14, 28),
    ),
    "W": Cadence(
        week=1,
        most_history=783,
        least_to_fit=8,
        least_kept=6,
        stopped_after=2,
        inactive_after=8,
        origin_step=3,
        noise_half_life=26.0,
        lags=8,
        hindsight=1.15,
        cycle_hindsight=1.15,
    ),
    "M": Cadence(
        week=1,
        most_history=480,
        least_to_fit=6,
        least_kept=6,
        stopped_after=2,
        inactive_after=6,
        origin_step=1,
        noise_half_life=36.0,
        lags=12,
        hindsight=1.0,
        cycle_hindsight=1.0,
    ),
}
