"""Why a machine is to be visited, or is at risk, in whole sentences. Each function takes the machine's row."""

from datetime import date, timedelta
from statistics import median

import numpy as np

from cashcast.frames import shown
from cashcast.frequency import day_date
from cashcast.models.refills import BARRED, CLOSED
from cashcast.pipeline.refills.solved import Solved
from cashcast.pipeline.refills.solving import OUTLOOK_DAYS
from cashcast.rows import NO_DAY

_PEAK = 2.0  # times the machine's median day; a weekday's rhythm stays below this, and a payday does not
_LIKELY = 0.5
_SLIGHT = 0.01  # a smaller risk is not why a visit is made


def for_order(solved: Solved, row: int) -> str:
    sentences = (_why_visit(solved, row), _estimate(solved, row), _borrowed(solved, row))
    return " ".join(filter(None, sentences))


def for_early_risk(solved: Solved, row: int) -> str:
    problem, van = solved.problem, int(solved.solution.van_day[row])
    state = _empty(solved, row) if problem.balance[row] == 0 else "It may run dry"
    is_limited = (problem.service[row, solved.solution.visit_day[row] : van] == BARRED).any()
    obstacle = "the fleet has no visit to spare" if is_limited else "no van can come"
    return f"{state}, and {obstacle} before {_day(solved.date(van))}. {_estimate(solved, row)}".strip()


def for_gap_risk(solved: Solved, row: int) -> str:
    day = int(solved.solution.gap_day[row])
    length = 1 + int(np.append(solved.problem.service[row, day + 1 :] != CLOSED, True).argmax())
    first, following = _day(solved.date(day)), _day(solved.date(day + length))
    span = f"from {first} until the next service day, {following}" if length > 1 else f"through {first}"
    return f"Even when it is full, it may not last {span}."


def for_silence(solved: Solved, row: int) -> str:
    last = solved.demand.as_of
    first = last - timedelta(days=int(solved.silent_days[row]) - 1)
    state = "empty or out of order" if solved.problem.balance[row] == 0 else "out of order"
    return f"It seems to be {state}: it had no transaction from {_day(first)} to {_day(last)}."


def for_dry_days(solved: Solved, row: int, day: int, expected: float) -> str:
    """`day` is the first that is at risk, and `expected` the number of dry days in the outlook."""
    problem, visit = solved.problem, _last_visit(solved, row, day)
    if visit >= 0 and solved.morning.due[row, visit] >= 0 and not _could_be_visited(solved, row, visit + 1, day):
        cause = f"The order that is placed for {_day(solved.date(visit))} is too small to last."
    elif (problem.service[row, : day + 1] == BARRED).any():
        cause = "The fleet has no visit to spare for it (refill.max_visits)."
    elif problem.ceiling[row] < problem.capacity[row]:
        cause = "Its site's limit leaves too little room for its cash (refill.site_limit)."
    else:
        cause = "More visits or more cash would cost more than those days do: check refill.dry_day_cost."
    return f"{_bad_days(solved, 'dry', day, expected)} {cause}"


def for_full_days(solved: Solved, row: int, day: int, expected: float) -> str:
    """`day` is the first that is at risk, and `expected` the number of full days in the outlook."""
    problem, van = solved.problem, int(solved.solution.van_day[row])
    if problem.adds[row]:
        cause = "A visit in the mode add takes no cash out: give it the mode swap."
    elif day < van:
        cause = f"No van can come before {_day(solved.date(van))}."
    elif (problem.service[row, : day + 1] == BARRED).any():
        cause = "The fleet has no visit to spare for it (refill.max_visits)."
    elif (visit := _last_visit(solved, row, day)) >= 0 and not _could_be_visited(solved, row, visit + 1, day):
        cause = f"It has too little room to last from the visit of {_day(solved.date(visit))} until the next."
    else:
        cause = "More visits would cost more than those days do: check refill.full_day_cost."
    return f"{_bad_days(solved, 'too full to take deposits', day, expected)} {cause} {_estimate(solved, row)}".strip()


def for_availability(solved: Solved, row: int, level: float) -> str:
    problem, needed = solved.problem, solved.capacities_needed[row]
    best = np.floor(1000 * (1 - solved.least_shares[row])) / 1000
    shortfall = f"Whatever is ordered, it will be available on at most {best:.1%} of days, and not {100 * level:g}%."
    if np.isnan(needed):
        return f"{shortfall} No capacity would meet that: it needs the mode swap, or more service days."
    if needed <= problem.capacity[row]:
        return f"{shortfall} Its site's limit would have to leave it room for {needed:,.10g}."
    return f"{shortfall} A capacity of {needed:,.10g} would meet that."


def _why_visit(solved: Solved, row: int) -> str:
    problem, solution = solved.problem, solved.solution
    visit, later = int(solution.visit_day[row]), int(solution.next_day[row])
    dry_risk, full_risk = solution.skip_dry_risk[row], solution.skip_full_risk[row]
    if visit >= problem.closes[row]:
        return f"Its last day is {_day(day_date(solved.machines.closes[row]))}, so this visit empties it."
    if solved.silent_days[row]:
        return f"{for_silence(solved, row)} Check it before cash is sent."
    if solution.early_risk[row] >= _LIKELY and solution.van_day[row] == visit:
        is_empty = problem.balance[row] == 0
        return f"{_empty(solved, row)}." if is_empty else "It will probably be empty before the van comes."
    if full_risk >= max(dry_risk, _SLIGHT):
        return f"It {_chance(full_risk)} be too full to take deposits before {_day(solved.date(later))}."
    if dry_risk >= _SLIGHT:
        return f"It {_chance(dry_risk)} not last until {_day(solved.date(later))}{_long_wait(solved, row)}."
    takes_out = solution.returns[row, visit] > solution.loads[row, visit]
    if takes_out and problem.balance[row] > problem.ceiling[row]:
        return "It holds more than its part of the site's limit."
    if takes_out:
        return "It holds more than it needs, and taking cash out now saves more than the visit costs."
    if solved.shares_a_visit[row]:
        return "The van stops at its site anyway, so a refill now saves a later stop."
    return "A refill now costs less than one at the next chances."


def _long_wait(solved: Solved, row: int) -> str:
    """Why the next chance of a visit is too late, as the end of a sentence."""
    visit, later = int(solved.solution.visit_day[row]), int(solved.solution.next_day[row])
    means = solved.means[row, : solved.problem.days[row]].clip(0)
    peak, usual = visit + int(means[visit:later].argmax()), median(means.tolist())
    if (solved.problem.service[row, visit:later] == BARRED).any():
        return ", the next day with a visit to spare"
    if means[peak] >= _PEAK * usual > 0:
        return f", as {means[peak] / usual:.1f} times the usual demand is expected on {_day(solved.date(peak))}"
    if later - visit > 1:
        return f", after {_days(later - visit - 1)} without service"
    return ", the next service day"


def _empty(solved: Solved, row: int) -> str:
    return "It is probably empty" if solved.opening.ages[row] else "It is empty"


def _estimate(solved: Solved, row: int) -> str:
    age, counted = int(solved.opening.ages[row]), solved.opening.counted[row]
    if not age:
        return ""
    visit = "" if counted == NO_DAY else f", which counts the visit of {_day(day_date(counted))}"
    return f"Its balance was read on {_day(solved.date(-1 - age))}, so today's is an estimate{visit}."


def _borrowed(solved: Solved, row: int) -> str:
    return f"It is planned from the forecast of {shown(solved.machines.like[row])}." if solved.borrows[row] else ""


def _bad_days(solved: Solved, state: str, first: int, expected: float) -> str:
    count = f"about {max(round(expected), 1)} of the next {OUTLOOK_DAYS} days"
    return f"It may be {state} on {count}, from {_day(solved.date(first))}."


def _last_visit(solved: Solved, row: int, until: int) -> int:
    """The day of the last visit up to and including a day, or -1."""
    return int(np.flatnonzero(solved.loads[row, : until + 1] >= 0).max(initial=-1))


def _could_be_visited(solved: Solved, row: int, first: int, last: int) -> bool:
    """Whether a new order could arrive on one of these days."""
    return bool((solved.problem.service[row, max(first, solved.solution.visit_day[row]) : last + 1] != CLOSED).any())


def _chance(risk: float) -> str:
    return "will probably" if risk >= _LIKELY else "may"


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count} days"


def _day(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"
