"""What columns and totals rows tend to be called."""

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MACHINES = _set(
    "atm atms terminal term tid machine device cashpoint kiosk series unique item sku part product "
    "automat geldautomat gerät cajero dab gab guichet bancomat bankomat"
)
_KEYS = _set("id no nr num number code key ref identifier codigo código cod codice nummer numero número numéro kod")
# A column with such a word in its name may be the id though it holds one value throughout.
_PLACES = _set(
    "site location place branch store shop outlet station office name address unit node account till register "
    "filiale standort kasse geschäft agence magasin caisse nom distributeur sucursal oficina tienda nombre agencia "
    "agência loja caixa nome sportello negozio filiaal winkel naam geldautomaat oddział sklep nazwa pobočka şube "
    "mağaza cihaz makine cabang lokasi mesin cawangan банкомат терминал филиал отделение магазин устройство "
    "خودپرداز دستگاه شعبه صراف الصراف فرع الفرع"
)
_PLACES_UNSPACED = (
    "网点|網點|机号|機號|设备|終端|终端|编号|店|端末|機番|지점|기기|단말|สาขา|ตู้|atm"  # scripts with no spaces
)
_PARTS = {
    "year": _set("year yr yyyy jahr année annee an año ano anio anno jaar rok år yıl yil tahun год سال ปี 年 년"),
    "month": _set("month mon mth mm monat mois mes mês mese maand miesiąc měsíc måned månad ay bulan месяц ماه 月 월"),
    "day": _set("day dd tag jour día dia giorno dag dzień den gün gun hari tanggal день روز 日 일"),
}
# What a column measures, or which way the money went. An ATM's own name seldom has such a word.
_MEASURES = _set(
    "paid in out inflow outflow income outcome balance accounts customers visits transactions count deposit deposits "
    "withdrawal withdrawals withdrawn dispensed loaded refill fees revenue price cost profit temperature rate "
    "einzahlung einzahlungen auszahlung auszahlungen bestand anzahl kontostand saldo retiro retiros deposito depositos "
    "depósito depósitos demanda abastecimiento saque saques retrait retraits dépôt dépôts solde nombre prelievi "
    "versamenti wpłaty wypłaty bakiye çekilen yatırılan adet остаток выдача снятие внесение количество"
)
_BALANCES = _set("balance remaining bestand kontostand saldo solde bakiye остаток")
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


def names_an_id(name: str) -> bool:
    """Whether it is the kind of name that a column of ids has, such as `Site` or `Machine Label`."""
    found = set(words(name))
    familiar = found & (_MACHINES | _PLACES) or names_a_key(name) or re.search(_PLACES_UNSPACED, name.casefold())
    return bool(familiar) and not found & {"type", "tipo", "typ", "status", "model"}


def is_a_machine(text: str) -> bool:
    """Whether a cell is like `ATM 7` or `T001`."""
    found = re.fullmatch(r"([^\W\d_]+)[-_ #]*[0-9]+", text.casefold())
    return found is not None and (found[1] in _MACHINES or len(found[1]) == 1)


def names_a_part(name: str, part: str) -> bool:
    """Whether it names the `year`, the `month` or the `day` of a date. `Day Of Week` does not."""
    found = set(words(name)) - _QUALIFIERS - _KEYS - {"name", "calendar"}
    return bool(found & _PARTS[part]) and found <= _PARTS[part] | ({"month"} if part == "day" else set())


def is_familiar(name: str) -> bool:
    return names_an_id(name) or bool(set(words(name)) & (_AMOUNTS | _NOT_AMOUNTS | _CALENDAR | _DATES))


def measure_words(name: str) -> frozenset[str]:
    return _MEASURES.intersection(words(name))


def only_measures(name: str) -> bool:
    """Whether it has no other words than those of `Outflow` or `Total Paid In`."""
    return set(words(name)) <= _MEASURES | _AMOUNTS | _QUALIFIERS


def names_a_balance(name: str) -> bool:
    return bool(_BALANCES.intersection(words(name)))


def uptime_flag(name: str) -> str | None:
    """`uptime` or `downtime`, if the name says either."""
    joined = "".join(words(name))
    if re.search("downtime|unavailab|outage|ausfall|indisponib", joined):
        return "downtime"
    return "uptime" if re.search("uptime|availability|verfügbarkeit|disponibili", joined) else None


def names_a_date(name: str) -> bool:
    return bool(_DATES.intersection(words(name)))


def names_a_time(name: str) -> bool:
    found = set(words(name)) - _QUALIFIERS
    return len(found) == 1 and found <= _set(
        "time zeit uhrzeit heure hora ora tijd saat czas godzina tid waktu jam время ساعت 时间 時刻"
    )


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


def only_names_a_total(text: str) -> bool:
    """`Grand Total:`, but not `North Total` or `Total Leeds Road`, which may be places."""
    return bool(re.fullmatch(rf"(?i)\W*(?:{_TOTAL})\W*", text))


def names_a_summary(text: str) -> bool:
    return names_a_total(text) or bool(re.fullmatch(r"(?i)(?:all|average|avg|mean|min|max|count)\W*", text))
