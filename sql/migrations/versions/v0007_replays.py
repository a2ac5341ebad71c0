"""A replay's variants, full days and costs, and each machine's part in it."""

from cashcast.sql.columns import TYPES
from cashcast.sql.migrations.steps import add_column, create_result_table

revision = "0007"
down_revision = "0006"

_MACHINE_SCORES = {
    **dict.fromkeys(("variant", "series_id"), "text"),
    **dict.fromkeys(("cost", "rule_cost", "saving"), "float"),
    **dict.fromkeys(("visits", "dry_days", "full_days"), "int"),
    **dict.fromkeys(("average_cash", "capacity"), "float"),
    **dict.fromkeys(("site", "currency"), "text?"),
    "terms": "text",
}


def upgrade() -> None:
    for column, kind in (("full_days", "int"), ("variant", "text"), ("costs", "text")):
        add_column("cashcast_refill_scores", column, TYPES[kind])
    create_result_table("machine_scores", _MACHINE_SCORES)
