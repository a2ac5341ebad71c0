"""Make the forecasts of a hierarchy add up, in time linear in its nodes.

Forecasts are (nodes, horizon). `fixed`, of the same shape, marks leaves that must keep their forecast.
Every result is coherent, and a leaf that was not negative does not become so.
"""

from cashcast.models.reconciliation.minimum_trace import mint
from cashcast.models.reconciliation.proportional import bottom_up, middle_out, top_down, weights
from cashcast.models.reconciliation.tree import Tree

__all__ = ["Tree", "bottom_up", "middle_out", "mint", "top_down", "weights"]
