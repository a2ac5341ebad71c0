"""What both detectors report."""

from dataclasses import dataclass

from cashcast.arrays import Floats, Ints


@dataclass(frozen=True)
class Shift:
    """`position` is the first period at the new level. `ratio` is the new level over the old, NaN if the old is 0."""

    position: int
    ratio: float


def only_shift(positions: Ints, ratios: Floats) -> Shift | None:
    """The result of a batch of one series."""
    return Shift(int(positions[0]), float(ratios[0])) if positions[0] >= 0 else None
