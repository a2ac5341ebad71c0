"""The tables of a refill plan. Each entry is a column and its type, and a `?` marks one that may be null."""

PLAN_COLUMNS: dict[str, dict[str, str]] = {
    # The visits to order on `order_date`. `notes` counts each denomination: `20=300, 50=80`.
    "orders": {
        "series_id": "text",
        "date": "date",
        **dict.fromkeys(("load", "expected_return", "risk_if_skipped"), "float"),
        "reason": "text",
        "notes": "text?",
        "order_date": "date",
        **dict.fromkeys(("site", "currency"), "text?"),
    },
    "refill_outlook": {
        "series_id": "text",
        "date": "date",
        "visit": "bool",
        **dict.fromkeys(("load", "expected_balance", "dry_risk", "expected_return"), "float"),
        "placed": "bool",
        "full_risk": "float?",  # null in the plans of version 1.1
    },
    # `kind` is one of `plan.RISKS`. `capacity_needed` is the capacity that would meet the machine's availability.
    "at_risk": {
        "series_id": "text",
        "kind": "text",
        "date": "date",
        "risk": "float",
        "reason": "text",
        "capacity_needed": "float?",
    },
    # The outlook added up for the total and each group, with a row for each currency that the group holds.
    "vault": {
        "level": "text",
        "node": "text",
        "date": "date",
        "visits": "int",
        **dict.fromkeys(("load", "expected_return"), "float"),
        "load_q90": "float?",  # null in the plans of version 1.1
        "currency": "text?",
    },
    # Every machine that the user listed. `status` is planned, set_aside, out_of_service or closed.
    # `terms` are its costs in words, by which a replay can tell whether it used the same ones.
    "machines": {
        "series_id": "text",
        "balance_date": "date",
        "balance": "float?",
        "capacity": "float?",
        "status": "text",
        "reason": "text?",
        **dict.fromkeys(("site", "currency", "terms"), "text?"),
    },
}
