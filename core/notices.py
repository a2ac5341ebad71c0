"""Nothing is changed or dropped in silence: it leaves a notice."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "choice",  # something was inferred, such as the frequency or what a gap means
    "set_aside",  # a row or series could not be used
    "duplicate",  # equal rows were collapsed
    "hierarchy",  # a series has no parent, or has moved
    "stale",  # the feed has stalled
    "changed",  # values were altered
    "unusual",  # the whole fleet's last days are far from usual
    "refill",  # the refill plan left something out, or had to assume it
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
        return self.kind not in ("choice", "calendar")
