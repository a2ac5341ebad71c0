"""A run as the store records it, and the way to its results."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Literal, Protocol

from cashcast.frequency import Frequency

if TYPE_CHECKING:
    import pandas as pd

RunKind = Literal["forecast", "backtest"]
RunStatus = Literal["running", "succeeded", "failed"]


@dataclass(frozen=True)
class Run:
    """Times are in UTC. `as_of`, `frequency`, `levels` and `horizon` are known once the run has succeeded.

    published        whether the views show this run now
    published_at     when they began to, even if a later run has taken its place
    withheld         why it was kept from the views, if it was meant for them
    history_until    the last day that had history, if that is before `as_of`
    last_order_seen  the greatest id in the order book when the run's plan was made
    """

    id: int
    kind: RunKind
    status: RunStatus
    settings: Mapping[str, Any]
    version: str
    started_at: datetime
    finished_at: datetime | None = None
    published: bool = False
    published_at: datetime | None = None
    as_of: date | None = None
    frequency: Frequency | None = None
    levels: tuple[str, ...] = ()
    horizon: int | None = None
    error: str | None = None
    flow_run_id: str | None = None
    withheld: str | None = None
    history_until: date | None = None
    last_order_seen: int = 0

    @property
    def seen_until(self) -> date | None:
        """A forecast as of an earlier day than this does not take this run's place."""
        return self.history_until or self.as_of


class RunResults(Protocol):
    """One run and its tables."""

    @property
    def run(self) -> Run: ...

    def read(
        self,
        table: str,
        *,
        level: str | None = None,
        nodes: Collection[str] | None = None,
        since: date | None = None,
        until: date | None = None,
        columns: Sequence[str] | None = None,
    ) -> "pd.DataFrame":
        """Rows of a table in `results.COLUMNS`, typed as it says, top level first. Both dates are inclusive."""
