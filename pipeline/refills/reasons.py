"""Why a machine is to be visited, or is at risk, in words."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from cashcast.arrays import Floats
from cashcast.models.refills import BARRED, Plans, RefillProblem

_PEAK = 2.0  # times the machine's median day; a weekday's rhythm stays below this, and a payday does not
_LIKELY = 0.5
_SLIGHT = 0.01  # a smaller risk is not why a visit is made


@dataclass(frozen=True)
class Reasons:
    """Each method takes a machine's row of the plans."""

    as_of: date
    problem: RefillProblem
    plans: Plans

    def for_order(self, row: int) -> str:
        visit, later = int(self.plans.visit_day[row]), int(self.plans.next_day[row])
        if self.plans.early_risk[row] >= _LIKELY and self.plans.van_day[row] == visit:
            return "Already empty" if self.problem.balance[row] == 0 else "Likely to be empty before the van comes"
        means, risk = self._means(row), self.plans.skip_risk[row]
        peak = visit + int(means[visit:later].argmax())
        if risk < _SLIGHT and self.plans.returns[row, visit] > self.plans.loads[row, visit]:
            return "Holds more than it needs: the interest saved pays for the visit"
        if risk < _SLIGHT:
            return "Cheaper to refill now than at the next chances"
        lasting = f"{'Will probably' if risk >= _LIKELY else 'May'} not last until {self._day(later)}"
        if (self.problem.service[row, visit:later] == BARRED).any():
            return f"{lasting}, the next day with a visit to spare"
        if means[peak] >= _PEAK * np.median(means) > 0:
            return f"{lasting}: {means[peak] / np.median(means):.1f} times the usual demand on {self._day(peak)}"
        if later - visit > 1:
            return f"{lasting}, after {later - visit - 1} day{'s' * (later - visit > 2)} without service"
        return f"{lasting}, the next service day"

    def for_early_risk(self, row: int) -> str:
        van = int(self.plans.van_day[row])
        state = "Is empty" if self.problem.balance[row] == 0 else "May run dry"
        if (
            van >= self.problem.days[row]
            or (self.problem.service[row, self.plans.visit_day[row] : van] == BARRED).any()
        ):
            return f"{state}, and the fleet has no visit to spare before {self._day(van)}"
        return f"{state}, and no van can come before {self._day(van)}"

    def for_gap_risk(self, row: int) -> str:
        day = int(self.plans.gap_day[row])
        length = 1 + int(np.append(self.problem.service[row, day + 1 :], 1).astype(bool).argmax())
        days = f"from {self._day(day)} until the next service day, {self._day(day + length)}"
        return f"Even when full it may not last {days if length > 1 else 'through ' + self._day(day)}"

    def first_dry_day(self, row: int) -> int:
        """The day on which mean demand empties the machine, or else the last before the van."""
        paid = self._means(row)[: self.plans.van_day[row] - 1].cumsum()
        return int((paid <= self.problem.balance[row]).sum())

    def _means(self, row: int) -> Floats:
        means: Floats = self.problem.means[self.problem.rows[row], self.problem.columns[: self.problem.days[row]]]
        return means.clip(0)

    def _day(self, day: int) -> str:
        when = self.as_of + timedelta(days=day + 1)
        return f"{when:%a} {when.day} {when:%b}"
