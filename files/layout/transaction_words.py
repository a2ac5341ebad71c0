"""What kinds of transaction, and the columns that hold them, are called in banks' files."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum, auto

from cashcast.currencies import names_a_currency
from cashcast.files.layout.vocabulary import words

# Stems, in lower case and without accents. A short code counts only where it is the whole cell.
_PAYOUT = re.compile(
    r"withdr|dispens|cash ?out|pay ?out|paid out|fast ?cash|cash adv|auszahl|abheb|retrait|\bretir|extracc|\bsaque"
    r"|levantam|preliev|\bopname|wyp.at|\bvyber|\buttag|\bh.vning|cekim|cekme|cekil|\btarik|penarikan|pengeluaran"
    r"|nosto|felve|retrager|\buttak|podizan|isplat|теглен|αναληψ|משיכ|निकासी"
    r"|rut tien|выдач|сняти|знятт|برداشت|سحب|取款|取现|提款|出金|출금|ถอน"
    r"|^(?:w|wd|wdl|wdr|wth|cw|cwd|out|dr|debit)$"
)
_DEPOSIT = re.compile(
    r"deposi|cash ?in\b|pay ?in\b|paid in\b|inflow|lodg|einzahl|\bdepot|versement|ingreso|versament|storting|wp.at"
    r"|\bvklad|insattn|indbetal|yat.r|\bsetor|nop tien|внесен|взнос|talletu|befizet|depuner|innskudd|\buplat|вноск"
    r"|καταθεσ|הפקד|जमा|واریز|يداع|存款|入金|입금|ฝาก"
)
_OTHER = re.compile(
    _DEPOSIT.pattern + r"|refill|replenish|\b(?:re)?load|top ?up|transfer|payment|purchase|revers|declin|fail|reject"
    r"|denied|cancel|[ie]nquir|uberweis|storn|abgelehnt|virement|\babono|abastec|recarga|\bpag[oa]|rechaz|consulta"
    r"|bonific|przelew|havale|odeme|пополнен|перевод|платеж|оплат|инкассац|انتقال|تحويل|转账|轉帳|振込|이체|โอน"
    r"|^(?:d|dp|dep|cd|cdp|in|cr|credit|trf|error)$"
)
_COUNT = re.compile(r"\b(?:count|cnt|no|nr|num|number|anzahl|adet|id|code|fee|fees|limit|date|is|has|flag)\b")
_LONGEST_CODE = 3  # letters; `IN` or `D` alone may as well be a country or a grade
_KIND = re.compile(
    r"\b(?:type|typ|kind|tipo|art|soort|rodzaj|tur|turu|tip|tipi|jenis|тип|вид|نوع)\b|类型|類型|種別|区分|구분|ประเภท"
)
_TRANSACTION = re.compile(
    r"\b(?:trans|txn|trx|tx|tran|event|opera|movi|mouve|vorgang|buchung|umsatz|.slem|операц|транзакц)|交易|取引|거래"
)
_ALWAYS_KIND = re.compile(
    r"^(?:event|operation|operacion|operacao|operazione|action|activity|direction|vorgang|операция"
    r"|buchungsart|transaktionsart|transaktionstyp|umsatzart|dr cr|cr dr|debit credit)$"
)
_CARD = re.compile(
    r"card|method|network|visa|master|\b(?:on|off) us\b"
    r"|karte|carte|tarjeta|cartao|carta|kart|карт|account|konto|compte|cuenta|卡|カード|카드"
)


class Movement(Enum):
    PAYOUT = auto()
    OTHER = auto()
    UNKNOWN = auto()


def movement(cell: str) -> Movement:
    """`Withdrawal Reversal` is no payout."""
    text = _plain(cell)
    return Movement.OTHER if _OTHER.search(text) else Movement.PAYOUT if _PAYOUT.search(text) else Movement.UNKNOWN


def are_kinds(cells: Iterable[str]) -> bool:
    """Whether distinct cells tell payouts from something else. A code says so only beside its opposite."""
    found = {cell: movement(cell) for cell in cells}
    known = [cell for cell, each in found.items() if each is not Movement.UNKNOWN]
    both = {Movement.PAYOUT, Movement.OTHER} <= set(found.values())
    telling = any(len(cell) > _LONGEST_CODE or not cell.isascii() for cell in known) or (
        both and len(found) <= len(known) + 1
    )
    return telling and len(set(found.values())) > 1


def names_kinds(name: str) -> bool:
    """`Transaction Type` or `Operation`, which `Card Type` and `ATM Type` are not."""
    text = _plain(name)
    is_a_kind = _KIND.search(text) or "code" in text.split()
    is_always = _ALWAYS_KIND.search(text) or names_a_currency(name) or names_a_response(name)
    return bool(is_always or (is_a_kind and _TRANSACTION.search(text)))


def names_a_response(name: str) -> bool:
    """The switch's answer, which tells a payout from one that was declined."""
    return bool(re.fullmatch(r"resp(?:onse)? code", _plain(name)))


def names_deposits(name: str) -> bool:
    """`Deposits`, `Cash In` or `Inflow`, but not `No Of Deposits`."""
    text = _plain(name)
    return bool(
        _DEPOSIT.search(text) or re.fullmatch(r"(?:\w+ )?(?:in|credits?)(?: am\w+)?", text)
    ) and not _COUNT.search(text)


def names_a_type(name: str) -> bool:
    """`Type`, of whatever it may be."""
    return bool(_KIND.fullmatch(_plain(name)))


def names_a_card(name: str) -> bool:
    """A header or a cell that is about how the customer paid. `Debit` and `Credit` are then both payouts."""
    return bool(_CARD.search(_plain(name)))


def _plain(text: str) -> str:
    decomposed = unicodedata.normalize(
        "NFD", " ".join(words(text)) if text.isascii() else text.lower().replace("_", " ")
    )
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", decomposed))
