"""The rows of a replay's `refill_scores` that are not one of the banks' rules."""

OWN_POLICY = "cashcast"
FORESIGHT = "perfect foresight"
REFERENCE = "cashcast"  # the variant of a backtest that has the settings as they are
