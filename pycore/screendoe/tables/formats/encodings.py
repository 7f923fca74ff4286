"""The encoding of a text file."""

import codecs
import re

from screendoe.advice import option
from screendoe.errors import InputError

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_EAST_ASIAN = ["cp932", "euc_jp", "gb18030", "big5", "cp949"]
# The likeliest first. Each has the letters beyond ASCII of the languages that it serves.
_WESTERN = ["äöüßé", "àâçéèêëîïôùûœ", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòùçíóúï", "åäöæøé", "áéíóúýþæöð", "äöõüšž"]
_CYRILLIC = ["абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґўђјљњћџ"]
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ["áčďéěíňóřšťúůýž", "ąćęłńóśźż", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"],
    "cp1251": _CYRILLIC,
    "cp1254": ["çğıöşüâîû"],
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1253": ["αβγδεζηθικλμνξοπρστυφχψωςάέήίόύώϊϋ"],
    "koi8_r": _CYRILLIC,
}
_SIGNS = "°±µ²³¹×·–—‘’“”„«»€£§‰®™…½¼¾ºª№•\xa0"
# What no word looks like: a sign or a capital inside it, two scripts, accents alone, or one where it cannot stand.
_ODD = re.compile(
    r"[^\W\d_][^\x00-\x7f\w·’–—°×][^\W\d_]|[^\W\d_][³¹½¼¾][^\W\d_]|[^\W\d_]{3}[³¹]|[a-zа-яα-ω][À-ÞА-ЯΑ-ΩČĚŘŠŽ]{1}(?<![нН])|"
    r"[a-zA-Z][а-яА-Яα-ωΑ-Ω]|[а-яА-Яα-ωΑ-Ω][a-zA-Z]|[À-ÖØ-öø-ſ]{4}|(?<!\w)[À-ÖØ-öø-ſ]{2,3}(?!\w)|"
    r"(?i:[ìù]\w|è[aeiouíáé]|(?<!\w)è[^cgv\W]|õ(?![e\w])|ê[ðæ]|iæ(?!\w))"
)
_RARE = "фщъэюцшёжйђјљњћџґўβζθξψϊϋ"


def decode(data: bytes, encoding: str | None, wanted: list[str]) -> tuple[str, list[str]]:
    """The text, and a note if its encoding was a guess. The column names that the user typed help the guess."""
    marked = encoding or next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if not marked and data[:400].count(0) > len(data[:400]) / 4:
        marked = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    notes = []
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeError:
        if marked:
            raise InputError(
                f"The file is not valid {marked}. Save it as UTF-8, or give its " + option("encoding") + "."
            ) from None
        guess = _local_encoding(data[:100_000], wanted)
        text = data.decode(guess, errors="replace")
        notes.append(
            f"The file is not UTF-8 and was read as {guess}. If names look wrong, give " + option("encoding") + "."
        )
    except (LookupError, ValueError):
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8, cp1252 or utf-16.") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("The file is not a table. Give a CSV, TSV, text, xlsx or rds file.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), notes


def _local_encoding(sample: bytes, wanted: list[str]) -> str:
    """Column names are too short for a detector, so each code page is judged by whether it spells a language."""
    words = b" ".join(dict.fromkeys(word for word in re.split(rb"[\s,;\"]+", sample) if not word.isascii()))
    texts = {name: words.decode(name, errors="replace") for name in [*_ALPHABETS, *_EAST_ASIAN]}
    foreign = [word for name in wanted for word in name.casefold().split() if not word.isascii()]
    fitting = [name for name, text in texts.items() if all(word in text.casefold() for word in foreign)] or list(texts)
    faults = {name: _faults(texts[name], _ALPHABETS[name]) for name in fitting if name in _ALPHABETS}
    best = min(faults, key=lambda name: faults[name], default=None)
    asian = [name for name in fitting if name in _EAST_ASIAN and "\ufffd" not in texts[name]]
    if asian and (best is None or (faults[best] >= 1 and re.search(rb"[\x80-\xff]{3}|\x83.\x83", words))):
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=asian).best():
            return match.encoding
    return best or fitting[0]


def _faults(text: str, alphabets: list[str]) -> float:
    letters = [letter for letter in text.replace("İ", "i").lower() if not letter.isascii() and letter not in _SIGNS]
    strangers = min(sum(letter not in alphabet for letter in letters) for alphabet in alphabets)
    return strangers + len(_ODD.findall(text)) + 0.1 * sum(letter in _RARE for letter in letters)
