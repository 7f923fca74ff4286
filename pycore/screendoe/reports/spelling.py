"""Text for a console whose encoding lacks some of its characters, such as cp1252."""

import codecs
import re
import sys
import unicodedata

HANDLER = "screendoe-spell"
_SIGNS = {"−": "-", "≤": "<=", "≥": ">=", "√": "sqrt ", "∞": "inf", "×": "x", "±": "+/-", "ℓ": "l"}
_SIGNS |= {"…": "...", "²": "^2", "¹": "1", "⁻": "^-", "·": "*", "“": '"', "”": '"', "–": "-", "̂": "-hat"}


def _spelt(character: str) -> str:
    if greek := re.fullmatch(r"GREEK SMALL LETTER (\w+)", unicodedata.name(character, "")):
        return greek[1].lower()
    return _SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()


def _replace(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(HANDLER, _replace)


def for_the_console(text: str) -> str:
    """Our symbols are spelt out. A user's characters are escaped, so that different names stay different."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, HANDLER).decode(encoding)
