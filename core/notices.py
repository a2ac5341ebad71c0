"""Nothing is changed or dropped in silence: it leaves a notice."""

from dataclasses import dataclass
from typing import Literal

_NEARLY_ALL = 0.9  # of the values, which leaves room for reversals

Kind = Literal[
    "choice",  # something was inferred, such as the frequency or what a gap means
    "set_aside",  # a row or series could not be used
    "duplicate",  # equal rows were collapsed
    "hierarchy",  # a series has no parent, or has moved
    "stale",  # the feed has stalled
    "changed",  # values were altered
    "unusual",  # the whole fleet's last days are far from usual
    "implausible",  # a series' forecast disagrees with its own history
    "refill",  # the refill plan left something out, or had to assume it
    "refill_choice",  # something was inferred in reading the plan's tables
    "withheld",  # the run was not published, since its source had lost many series
    "calendar",  # an effect was left out
]


@dataclass(frozen=True)
class Notice:
    kind: Kind
    message: str
    node: str | None = None

    @property
    def is_warning(self) -> bool:
        return self.kind not in ("choice", "refill_choice", "calendar")


def negative_payouts(negatives: int, positives: int, negated: bool = False) -> list[Notice]:
    """From the counts of the values of each sign. A file and a run say it alike, so that the user reads it once."""
    if negatives <= _NEARLY_ALL * (negatives + positives):
        return []
    share = "Nearly every" if positives else "Every"
    remedy = "Leave out --negate" if negated else "If payouts are written as negative numbers, pass --negate"
    return [Notice("unusual", f"{share} value is negative, so a cash need would be the smallest payout. {remedy}.")]
