"""The tables of a replay of refills. Each entry is a column and its type, and a `?` marks one that may be null."""

REPLAY_COLUMNS: dict[str, dict[str, str]] = {
    # What each policy would have cost the fleet. `saving` is how much less cashcast's plan cost.
    "refill_scores": {
        "policy": "text",
        "rule": "text",
        "first_date": "date",
        "last_date": "date",
        **dict.fromkeys(("machines", "visits", "dry_days"), "int"),
        **dict.fromkeys(("average_cash", "returned_share", "cost", "saving"), "float"),
    },
}
