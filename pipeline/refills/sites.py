"""What the machines of a site share: the cost of a stop, and a limit on their cash."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from cashcast.arrays import Bools, Floats, Ints
from cashcast.pipeline.refills.machines import Machines


@dataclass(frozen=True)
class Sites:
    """Each array has a value for each machine. Where a site's machines differ, the stricter value holds.

    codes      a number that the machines of a site have in common. Those that share nothing are sites of their own
    stop_cost  the site's
    limit      the site's, less the cash of its machines that are not planned; infinity for none
    """

    codes: Ints
    stop_cost: Floats
    limit: Floats

    @classmethod
    def of(cls, listed: Machines, planned: Ints) -> Self:
        """For the `planned` rows of all the machines. One with no usable balance is taken to be full."""
        alone = len(listed.ids) + np.arange(len(listed.ids))
        named = np.where(listed.site == "", alone, pd.factorize(listed.site)[0])
        stop_cost = by_site(listed.terms["stop_cost"].each(float), named, "max")
        limit = by_site(listed.terms["site_limit"].each(lambda limit: limit or np.inf), named, "min")
        unplanned = np.nan_to_num(np.where(listed.balance >= 0, listed.balance, listed.capacity), posinf=0).clip(0)
        unplanned[planned] = 0
        room = limit - by_site(unplanned * listed.terms["exchange_rate"].each(float), named, "sum")
        codes = np.where((stop_cost > 0) | np.isfinite(limit), named, alone)
        return cls(pd.factorize(codes[planned])[0], stop_cost[planned], room[planned].clip(0))

    def stop_costs(self, placed: Floats) -> Floats:
        """(machines, days). Nothing is left to pay on a day for which an order is placed at the site."""
        costs: Floats = self.stop_cost[:, None] * (by_site(placed >= 0, self.codes, "sum") == 0)
        return costs

    def stop_parts(self, can_visit: Bools, daily: Floats) -> Floats:
        """(machines, days): each one's part of a stop, among the machines that can be visited on that day.

        It goes as the square root of the cash that a machine moves `daily`, as the cost of serving it does.
        """
        weights = can_visit * np.sqrt(daily)[:, None]
        together = by_site(weights, self.codes, "sum")
        parts: Floats = np.divide(weights, together, out=np.zeros(weights.shape), where=together > 0)
        return parts

    def ceilings(self, needs: Floats, stuck: Floats, capacities: Floats) -> Floats:
        """Each machine's part of the limit, in proportion to its `needs`, and no more than its capacity.

        A machine that needs no cash is given none, and keeps the cash that is `stuck` in it. All is in one currency.
        """
        limited = by_site(capacities, self.codes, "sum") > self.limit
        parts, open_ended = np.zeros(len(needs)), limited & (needs > 0)
        spare = np.where(limited, self.limit - by_site(stuck * (needs == 0), self.codes, "sum"), 0.0).clip(0)
        while open_ended.any():
            left = spare - by_site(parts * ~open_ended, self.codes, "sum")
            sharing = by_site(needs * open_ended, self.codes, "sum")
            parts[open_ended] = (left * needs)[open_ended] / sharing[open_ended]
            if not (filled := open_ended & (parts >= capacities)).any():
                break
            parts[filled], open_ended[filled] = capacities[filled], False
        return np.where(limited, parts, np.inf)


def by_site(values: np.ndarray, codes: Ints, how: Literal["sum", "min", "max"]) -> np.ndarray:
    """For each machine's row of `values`, the sum, min or max over its site."""
    if np.bincount(codes).max(initial=0) <= 1:
        return values
    return pd.DataFrame(values).groupby(codes).transform(how).to_numpy().reshape(values.shape)
