"""Fleets to try things on: Bates' twelve ATMs, or a realistic fleet of any size."""

from cashcast.models.simulation.fleet import Fleet
from cashcast.models.simulation.paper import paper_fleet
from cashcast.models.simulation.realistic import realistic_fleet

__all__ = ["Fleet", "paper_fleet", "realistic_fleet"]
