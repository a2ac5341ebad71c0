"""The tables of a replay of refills. Each entry is a column and its type, and a `?` marks one that may be null."""

REPLAY_COLUMNS: dict[str, dict[str, str]] = {
    # What each policy would have cost the fleet. `saving` is how much less cashcast's plan cost. `variant` names the
    # settings, and `costs` gives their costs in words. The last three are null in the replays of version 1.1.
    "refill_scores": {
        "policy": "text",
        "rule": "text",
        "first_date": "date",
        "last_date": "date",
        **dict.fromkeys(("machines", "visits", "dry_days"), "int"),
        **dict.fromkeys(("average_cash", "returned_share", "cost", "saving"), "float"),
        "full_days": "int?",
        **dict.fromkeys(("variant", "costs"), "text?"),
    },
    # What the plan would have cost each machine, and `rule_cost` what the fleet's best rule would have.
    "machine_scores": {
        **dict.fromkeys(("variant", "series_id"), "text"),
        **dict.fromkeys(("cost", "rule_cost", "saving"), "float"),
        **dict.fromkeys(("visits", "dry_days", "full_days"), "int"),
        **dict.fromkeys(("average_cash", "capacity"), "float"),
        **dict.fromkeys(("site", "currency"), "text?"),
        "terms": "text",
    },
}
