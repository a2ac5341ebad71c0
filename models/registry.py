"""Every candidate that the pipeline weighs. A new method needs one line here."""

from cashcast.models import intermittent, pattern, statespace, structural

CANDIDATES = (
    *structural.CANDIDATES,
    statespace.CANDIDATE,
    *intermittent.CANDIDATES,
    pattern.CANDIDATE,
)
