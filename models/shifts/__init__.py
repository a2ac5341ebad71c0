"""Find the latest lasting change in a series' level: `rolling` as published, or `likelihood`."""

from cashcast.models.shifts import likelihood, rolling
from cashcast.models.shifts.shift import Shift

__all__ = ["Shift", "likelihood", "rolling"]
