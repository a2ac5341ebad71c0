"""Which Windows code page a file is in. A few place names are too little for statistics, so spelling goes first."""

import re
from collections.abc import Callable
from itertools import pairwise

from charset_normalizer import from_bytes

from cashcast.errors import InputError

_WESTERN = "cp1252"
_SIGNS = re.compile(
    r"[\xa0‘’“”„«»–—…•·°ºª®©™€№\u3000-\u303f・\uff01-\uff5e]"
    r"|(?<![^\W\d])[£¥¢§µ±×½¼¾](?![^\W\d])|(?<=m)[²³]\b"
)
_EAST_ASIAN = {"cp932", "cp949", "gbk", "cp950"}  # each has fewer everyday codes than the next
_TELLING = 8  # so many characters seldom all fall in the narrower of two code pages by chance
_AGREEMENT = 0.9  # share of the words that must be well spelt, which leaves room for a few foreign names


def _latin(letters: str, never: str = "$^") -> Callable[[str], bool]:
    """Accented letters stand among plain ones."""
    return lambda word: (
        _made_of(f"a-z{letters}", word) and not re.search(rf"[^A-Za-z]{{4}}|^[^A-Za-z]{{2,}}$|{never}", word)
    )


def _script(letters: str, never: str = "$^") -> Callable[[str], bool]:
    return lambda word: _made_of(letters, word) and not re.search(never, word)


def _common(encoding: str, first_bytes: range, letters: str = "a-z") -> Callable[[str], bool]:
    """East Asian standards put their everyday characters in one block."""

    def everyday(character: str) -> bool:
        code = character.encode(encoding, "ignore")
        return _made_of(letters, character) or (len(code) == 2 and code[0] in first_bytes)

    return lambda word: all(map(everyday, word)) and not re.search(r"[^A-Za-z][a-z]|[a-z][^A-Za-z]$", word)


def _made_of(letters: str, word: str) -> bool:
    return bool(re.fullmatch(f"(?i)[{letters}]+", word))


_SPELLINGS = (
    (_WESTERN, _latin("à-ïñ-öø-üßœšž", never=r"[ìÌ].|È[a-z]|œ[^iu]|[ñÑ](?:$|[^aeiouáéíóúAEIOU])")),
    ("cp1250", _latin("ąćęłńóśźż")),
    ("cp1250", _latin("áäčćďđéěíĺľňóôŕřšťúůýž")),
    ("cp1250", _latin("áéíóöőúüűăâîşţ")),
    ("cp1254", _latin("âçğıİîöşûü")),
    ("cp1257", _latin("āąčēęėģīįķļņšūųž")),
    ("cp1251", _script("а-яёєіїґўђјљњћџ", never="^[ыьъЫЬЪ]")),
    ("cp1253", _script("α-ωάέήίόύώϊϋ", never="ς.|σ$|^[Α-Ωα-ω][α-ω]{3,}$")),
    ("cp1255", _script("א-ת", never="[ךםןףץ].")),
    ("cp1256", _script("ء-يپچژگک", never="[ةى].")),
    ("cp874", _script("ก-๎", never="^[ะ-ฺๅ-๎]|[ฃฅฦ]|[เ-ไ](?![ก-ฮ])|[\u0e31\u0e34-\u0e3a]{2}|^[ก-ฮ]{4,}$")),
    ("cp932", _common("shift_jis", range(0x88, 0xA0), "a-zぁ-ヿ")),
    ("cp949", _common("euc_kr", range(0xB0, 0xC9))),
    ("gbk", _common("gb2312", range(0xB0, 0xD8))),
    ("cp950", _common("big5", range(0xA4, 0xC7))),
)


def guess_code_page(cells: list[bytes]) -> tuple[str, str]:
    """From cells that hold more than ASCII: the code page, and the first cell as it then reads."""
    data = b"\n".join(cells)
    readings: dict[str, str] = {}
    for encoding, is_spelt in _SPELLINGS:
        text = data.decode(encoding, "replace")
        if "\ufffd" not in text and text not in readings.values() and _reads_well(text, is_spelt):
            readings[encoding] = text
    examples = {encoding: text.partition("\n")[0] for encoding, text in readings.items()}
    long_east_asian = readings.keys() <= _EAST_ASIAN and len(set(re.findall(rb"[\x80-\xff].", data))) >= _TELLING
    if len(readings) == 1 or _WESTERN in readings or (readings and long_east_asian):
        return next(iter(examples.items()))
    matches = sorted(
        from_bytes(data, cp_isolation=list(readings) or [page for page, _ in _SPELLINGS]), key=lambda m: -m.coherence
    )
    if matches and matches[0].coherence > max((match.coherence for match in matches[1:]), default=0):
        return matches[0].encoding, str(matches[0]).partition("\n")[0]
    examples = examples or {_WESTERN: cells[0].decode(_WESTERN, "replace")}
    choices = ", ".join(f"{encoding} reads {example!r}" for encoding, example in examples.items())
    raise InputError(f"The text is not UTF-8, and its encoding is not clear: {choices}. Name it with --encoding.")


def _reads_well(text: str, is_spelt: Callable[[str], bool]) -> bool:
    words = [word for word in re.split(r"[\0-@\[-`{-\x7f]+", _SIGNS.sub(" ", text)) if not word.isascii()]
    return sum(is_spelt(word) and not _odd_case(word) for word in words) >= _AGREEMENT * len(words)


def _odd_case(word: str) -> bool:
    return any(a.islower() and b.isupper() and not (a.isascii() or b.isascii()) for a, b in pairwise(word))
