"""The templates in `assets`, with the filters that word numbers and dates."""

from importlib.resources import files
from math import isfinite

from jinja2 import Environment, PackageLoader, StrictUndefined

from cashcast.plan import Cash
from cashcast.report import wording

_TEMPLATES = Environment(
    loader=PackageLoader("cashcast.report", "assets"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "amount": wording.amount,
    "cash": wording.cash,
    "total": Cash.of,
    "rounded": wording.rounded,
    "percent": wording.percent,
    "of": wording.count,
    "day": wording.day,
    "weekday": wording.weekday,
    "period": wording.period,
    "sentence": wording.reason,
}
_TEMPLATES.tests["known"] = isfinite
_TEMPLATES.globals |= {"amount": wording.amount, "rounded": wording.rounded}
_TEMPLATES.globals["asset"] = lambda name: files("cashcast.report").joinpath("assets", name).read_text("utf-8")


def fill(template: str, **values: object) -> str:
    """Every value is escaped, so that users' text stays text."""
    return _TEMPLATES.get_template(template).render(values)
