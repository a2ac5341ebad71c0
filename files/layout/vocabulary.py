"""What columns and totals rows tend to be called."""

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MACHINES = _set(
    "atm atms terminal term tid machine device cashpoint kiosk series unique item sku part product "
    "automat geldautomat gerät cajero dab gab guichet bancomat bankomat"
)
_KEYS = _set("id no nr num number code key ref identifier")
_DATES = _set("date day ds dt datetime timestamp time period week month datum tag fecha data dia jour ts")
_AMOUNTS = _set(
    "value values cash amount amt withdrawal withdrawals withdrawn dispensed payout demand sales quantity qty "
    "units volume y betrag wert umsatz montant valeur importe monto valor importo bedrag"
)
_NOT_AMOUNTS = _set(
    "no nr num number count balance fee fees limit capacity loaded remaining deposit deposits id code date"
)
_QUALIFIERS = _set("total daily net out of transaction txn trans tx local eur gbp usd inr")
_REMARKS = _set("note notes comment comments remark remarks currency ccy weekday holiday status source")
_CALENDAR = _set("year quarter month week day weekday dow hour is weekend")
_TOTAL = (
    r"(?:grand |sub-? ?)?totals?|sum|overall|gesamt(?:summe|ergebnis)?|summe|totale|totaal"
    r"|somme|suma|итого|合计|合計|합계"
)


def words(name: str) -> list[str]:
    """`TerminalID`, `terminal_id` and `Terminal ID` are the same two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", re.sub(r"^(atm|terminal|machine|series)(id|no|name)$", r"\1 \2", spaced.casefold()))


def names_a_machine(name: str) -> bool:
    found = set(words(name))
    return bool(found & _MACHINES) and found <= _MACHINES | _KEYS | {"name"}


def names_a_key(name: str) -> bool:
    """`id` or `Branch Code`, but not `No Of Withdrawals`."""
    return bool(_KEYS.intersection(words(name)[-1:]))


def names_a_date(name: str) -> bool:
    return bool(_DATES.intersection(words(name)))


def names_a_time(name: str) -> bool:
    found = set(words(name)) - _QUALIFIERS
    return len(found) == 1 and found <= _set("time zeit uhrzeit heure hora ora tijd")


def names_an_amount(name: str) -> bool:
    found = set(words(name))
    return bool(found & _AMOUNTS) and not found & _NOT_AMOUNTS


def names_a_measure(name: str) -> bool:
    """Whether it is made only of such words as `Cash Out` or `Count`, and so is not the name of an ATM."""
    found = set(words(name))
    return bool(found & (_AMOUNTS - {"y"} | _NOT_AMOUNTS)) and found <= _AMOUNTS | _NOT_AMOUNTS | _QUALIFIERS


def names_a_remark(name: str) -> bool:
    return bool(_REMARKS.intersection(words(name)))


def names_no_series(name: str) -> bool:
    """Whether it is made only of such words as `Year` or `Is Holiday`, which `Holiday Inn` is not."""
    found = set(words(name))
    return bool(found & (_CALENDAR | _REMARKS)) and found <= _CALENDAR | _REMARKS | _KEYS | {"of"}


def names_a_counter(name: str) -> bool:
    return set(words(name)) <= _KEYS | {"row", "line", "index", "seq", "s", "sr", "sl"}


def names_a_total(text: str) -> bool:
    return bool(re.search(rf"(?i)^(?:{_TOTAL})\b|\b(?:{_TOTAL})\W*$", text))


def names_a_summary(text: str) -> bool:
    return names_a_total(text) or bool(re.fullmatch(r"(?i)(?:all|average|avg|mean|min|max|count)\W*", text))
