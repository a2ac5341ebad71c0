"""A machine's risks, its orders and any warning about it, in the words with which its page begins."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from cashcast.notices import Notice
from cashcast.plan import RISKS, Plan
from cashcast.report import wording

AT_RISK, NO_PLAN, LATE = "At risk", "No plan", "Late van"


class Remark(NamedTuple):
    """A remark with a `flag` wants action, and the first such flag marks the machine under Browse."""

    heading: str
    text: str
    flag: str = ""


def brief(plan: Plan | None, book: pd.DataFrame | None, notices: list[Notice]) -> dict[str, list[Remark]]:
    """The remarks for each machine that has any, the most pressing first."""
    remarks = defaultdict(list)
    for machine, remark in (*(_of_plan(plan) if plan else ()), *(() if book is None else _of_book(book))):
        remarks[machine].append(remark)
    for notice in notices:
        if notice.node and notice.is_warning and not _repeats(notice, remarks[notice.node]):
            remarks[notice.node].append(Remark("Warning", notice.message))
    return dict(remarks)


def _repeats(notice: Notice, remarks: list[Remark]) -> bool:
    """The plan's notices tell again of a machine that has no plan or a late van. A doubted forecast is a finding."""
    told = any(remark.flag in (NO_PLAN, LATE) for remark in remarks)
    return notice.kind == "implausible" or (notice.kind == "refill" and told)


def _of_plan(plan: Plan) -> Iterator[tuple[str, Remark]]:
    for risk in _records(plan.at_risk):
        is_repeated = RISKS[risk.kind].lower() in risk.reason.lower()
        yield (
            risk.series_id,
            Remark(AT_RISK if is_repeated else RISKS[risk.kind], wording.full_stop(risk.reason), AT_RISK),
        )
    for machine in _records(plan.set_aside):
        yield machine.series_id, Remark("It has no plan", wording.full_stop(machine.reason), NO_PLAN)
    for machine in _records(plan.machines[plan.machines["status"] == "closed"]):
        yield machine.series_id, Remark("It gets no cash", wording.full_stop(machine.reason))
    for order in _records(plan.orders):
        yield order.series_id, _of_order(order, plan)


def _of_order(order: Any, plan: Plan) -> Remark:
    visit = wording.weekday(order.date)
    heading = f"Order {wording.cash(order.load, order.currency)} for {visit}" if order.load else f"Empty it on {visit}"
    sentences = [
        wording.full_stop(order.reason),
        f"The risk if it is skipped is {wording.percent(order.risk_if_skipped)}.",
    ]
    if order.order_date > pd.Timestamp(plan.morning):
        sentences.append(f"It need not be ordered until {wording.weekday(order.order_date)}, and may change by then.")
    return Remark(heading, " ".join(sentences))


def _of_book(book: pd.DataFrame) -> Iterator[tuple[str, Remark]]:
    for order in _records(book[book["status"] == "sent"]):
        what = f"An order of {wording.cash(order.load, order.currency)}" if order.load else "An order to empty it"
        if order.late:
            yield order.series_id, Remark("Its van is late", f"{what} was due on {wording.weekday(order.date)}.", LATE)
        else:
            yield order.series_id, Remark("Already sent", f"{what} is due on {wording.weekday(order.date)}.")


def count_sent(orders: pd.DataFrame, book: pd.DataFrame) -> int:
    """How many of a plan's orders have a visit on the same day in the order book, so that nobody sends them twice."""
    standing = book[book["status"].isin(["sent", "delivered"])]
    visits = set(zip(standing["series_id"], standing["date"], strict=True))
    return sum(visit in visits for visit in zip(orders["series_id"], orders["date"], strict=True))


def troubles_first(book: pd.DataFrame) -> pd.DataFrame:
    """The orders that were late, short or never came lead the others. Within each, the open and latest come first."""
    went_wrong = book["late"] | (book["status"] == "lapsed") | (book["delivered_load"] < book["load"])
    ranked = book.assign(went_wrong=went_wrong, is_open=book["status"] == "sent")
    return ranked.sort_values(["went_wrong", "is_open", "date"], ascending=False, kind="stable")


def what_happened(order: Any) -> str:
    """Whatever is worth saying of a row of the order book, in a sentence or two."""
    sentences = []
    if order.kind != "planned":
        sentences.append("Nobody ordered this visit." if order.kind == "extra" else "A person added it.")
    elif order.load != order.planned_load:
        sentences.append(f"The plan asked for {wording.amount(order.planned_load)}.")
    if order.status != "delivered":
        sentences.append(f"It was sent on {wording.weekday(order.order_date)}.")
    else:
        came, load = "It came", wording.amount(order.delivered_load)
        if order.changed_by == "balances":
            came, load = "The balances suggest that it came", f"about {wording.rounded(order.delivered_load)}"
        late = ", which was late" if order.late else ""
        sentences.append(f"{came} on {wording.weekday(order.delivered_on)}{late}.")
        if pd.notna(order.delivered_load) and order.delivered_load != order.load:
            sentences.append(f"It brought {load}.")
    return " ".join(sentences)


def _records(rows: pd.DataFrame) -> Iterator[Any]:
    return iter(rows.itertuples(index=False))
