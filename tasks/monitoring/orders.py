"""A refill plan as an artifact and an alert."""

from cashcast.results import TOTAL, Tables
from cashcast.tasks.monitoring.alerts import Alert
from cashcast.tasks.monitoring.markdown import MOST_ROWS, amount, paragraphs, table, text

AT_RISK = "cashcast.machines.at_risk"

_MOST_NAMED = 20  # machines in an alert, which may be read on a phone


def at_risk_alert(plan: Tables) -> Alert | None:
    """A machine that has no plan is at risk too."""
    risks, machines = plan["at_risk"], plan["machines"]
    groups = {
        "May run dry before a van can come": risks["series_id"][risks["kind"] == "before_visit"].tolist(),
        "Too small to last between service days": risks["series_id"][risks["kind"] == "capacity"].tolist(),
        "Set aside, with no plan": machines["series_id"][machines["status"] == "set_aside"].tolist(),
    }
    lines = [
        f"{title} ({len(ids):,}): {', '.join(ids[:_MOST_NAMED])}{', …' if len(ids) > _MOST_NAMED else '.'}"
        for title, ids in groups.items()
        if ids
    ]
    return Alert(AT_RISK, " ".join(lines)) if lines else None


def orders_page(plan: Tables) -> str:
    """The most urgent orders, the machines at risk, and the fleet's cash for each day."""
    orders, risks, vault = plan["orders"], plan["at_risk"], plan["vault"]
    urgent = orders.sort_values("risk_if_skipped", ascending=False, kind="stable").head(MOST_ROWS)
    order_headers = ["Machine", "Visit", "Load", "Expected back", "Risk if skipped", "Why"]
    order_rows = (
        (name, f"{day:%Y-%m-%d}", amount(load), amount(back), f"{risk:.0%}", reason)
        for name, day, load, back, risk, reason, *_ in urgent.itertuples(index=False)
    )
    risk_rows = (
        (name, f"{risk:.0%}", reason)
        for name, risk, reason in risks[["series_id", "risk", "reason"]].head(MOST_ROWS).itertuples(index=False)
    )
    days = vault.loc[(vault["level"] == TOTAL) & (vault["visits"] > 0), ["date", "visits", "load"]]
    vault_rows = ((f"{day:%a %Y-%m-%d}", f"{visits:,}", amount(load)) for day, visits, load in days.itertuples(False))
    return paragraphs(
        f"## Orders from the balances of {plan['machines']['balance_date'].iloc[0]:%Y-%m-%d}",
        *(f"**Warning:** {text(message)}" for message in plan["notices"]["message"].head(_MOST_NAMED)),
        f"Visits to order: {len(orders):,}, with {amount(orders['load'].sum())} in all.",
        table(order_headers, order_rows, order_headers[2:5]) if len(orders) else "",
        f"{len(orders) - len(urgent):,} more are in `latest_orders`." if len(orders) > len(urgent) else "",
        "### At risk",
        table(["Machine", "Risk", "Why"], risk_rows, ["Risk"]) if len(risks) else "None.",
        f"{len(risks) - MOST_ROWS:,} more are in `latest_at_risk`." if len(risks) > MOST_ROWS else "",
        "### Cash to draw from the vault",
        table(["Day", "Visits", "Cash"], vault_rows, ["Visits", "Cash"]) if len(days) else "None.",
    )
