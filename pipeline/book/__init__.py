"""Keeping the order book, and the statement that is drawn from it. Nothing here touches the store."""

from datetime import timedelta

# How far back a morning looks for an earlier balance, or for an order that a delivery may belong to. A busy machine
# has been refilled several times by then, so an older balance says nothing about the visits since.
LOOK_BACK = timedelta(days=14)
