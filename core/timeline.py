"""The periods that a run sees and forecasts."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from cashcast.arrays import Ints
from cashcast.frequency import Frequency


@dataclass(frozen=True)
class Timeline:
    """`length` periods of history from the period `start`, then `horizon` more. Arrays are indexed from `start`."""

    frequency: Frequency
    start: int
    length: int
    horizon: int

    @property
    def as_of(self) -> date:
        return self.date(self.length - 1)

    @property
    def periods(self) -> Ints:
        """History and future."""
        return self.start + np.arange(self.length + self.horizon)

    @property
    def days(self) -> Ints:
        """The day by which each period of history and future is dated."""
        return self.frequency.days(self.periods)

    def date(self, position: int) -> date:
        return self.frequency.date(self.start + position)
