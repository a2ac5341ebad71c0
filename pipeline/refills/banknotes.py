"""Loads as whole numbers of notes."""

from collections.abc import Mapping
from fractions import Fraction


def payable_bundle(bundle: float, smallest_note: float) -> float:
    """The least multiple of a bundle that is a whole number of the smallest note. Either may be 0, for none."""
    if not (bundle and smallest_note):
        return bundle or smallest_note
    return float(_exact(bundle) * (_exact(bundle) / _exact(smallest_note)).denominator)


def count_notes(load: float, shares: Mapping[float, float], strap: int = 1) -> dict[float, int]:
    """How many of each note make up a load exactly, in whole straps, as near to their shares of its value as can be.

    Each larger note comes in lots that the smallest could also pay, so the smallest always makes up the rest.
    """
    smallest, *larger = sorted(shares)
    units = left = round(load / (smallest * strap))
    counts = {}
    for note in reversed(larger):
        ratio = _exact(note) / _exact(smallest)  # a lot is `denominator` notes, and worth `numerator` of the smallest
        lots = min(round(units * shares[note] / sum(shares.values()) / ratio.numerator), left // ratio.numerator)
        counts[note], left = lots * ratio.denominator, left - lots * ratio.numerator
    return {note: straps * strap for note, straps in sorted({**counts, smallest: left}.items())}


def _exact(amount: float) -> Fraction:
    return Fraction(f"{amount:.12g}")
