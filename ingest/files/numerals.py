"""Numbers as people write them: `1,800.5`, `1.800,5`, `1 800`, `1,20,000` or `१८००`."""

import re
import unicodedata
from collections.abc import Iterable

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "٫": ".", "٬": " "})
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last are South Asia's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{group} '])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Exact(str):
    """The text of a cell that held a true number, so that its point is surely a decimal point."""


def tidy(text: str) -> str:
    """The same text with plain digits, letters, signs and spaces."""
    if text.isascii():
        return text
    plain = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in plain)


def parse(text: str, decimal: str) -> float | None:
    """The value of tidy text, given the decimal mark; None if it is no number written that way."""
    if isinstance(text, Exact):
        return float(text)
    if not _GRAMMARS[decimal].fullmatch(text):
        return None
    return float(re.sub(r"[, ']" if decimal == "." else r"[. ']", "", text).replace(",", "."))


def is_ambiguous(text: str) -> bool:
    """Whether the value depends on the decimal mark, as that of `1,800` does."""
    return not isinstance(text, Exact) and _EITHER.fullmatch(text) is not None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some text proves to be in use, since it is no number with the other."""
    proved = set()
    for text in texts:
        if ("," in text or "." in text) and not isinstance(text, Exact):
            fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if len(fitting) == 1:
                proved.add(fitting[0])
    return proved


def mark_by_habit(texts: Iterable[str]) -> str | None:
    """The decimal mark of a column of ambiguous numbers, judged by how its whole numbers are written."""
    texts = set(texts)
    doubtful = [text for text in texts if is_ambiguous(text)]
    marks = {text[-4] for text in doubtful}
    whole = [text.lstrip("+-") for text in texts if text.lstrip("+-").isdigit()]
    if len(marks) != 1 or not whole:
        return None
    mark = marks.pop()
    # A column that writes 900 bare does not pad its decimals, so a last zero as in 1,800 belongs to a thousand.
    groups = any(text.endswith("0") for text in doubtful) and any(len(text) == 3 for text in whole)
    ungrouped = any(len(text) > 3 for text in whole)
    if groups == ungrouped:
        return None
    return mark if ungrouped else {".": ",", ",": "."}[mark]
