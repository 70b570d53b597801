"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from typing import Literal

DecimalMark = Literal[".", ",", "unknown"]

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FRACTION = re.compile(r"[+-]?[0-9]*([.,])[0-9]+(?:[eE][+-]?[0-9]+)?")
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


class Exact(str):
    """A number that came as a number, so that its point is a decimal point."""


class AmbiguousNumberError(ValueError):
    """Its one mark may be a decimal mark or a thousands separator."""


def decimal_mark(texts: Iterable[str], default: DecimalMark) -> DecimalMark:
    """The mark that a table's unmistakable fractions use."""
    marks = {
        found[1]
        for text in texts
        if not isinstance(text, Exact) and (found := _FRACTION.fullmatch(text)) and not _EITHER_WAY.fullmatch(text)
    }
    if len(marks) == 1:
        return "," if "," in marks else "."
    return "unknown" if marks else default


def parse_number(text: str, mark: DecimalMark) -> float:
    """Raises ValueError for anything else than a finite number."""
    word = text.translate(_LOOKALIKES).strip("$€£ ")
    if (found := _EITHER_WAY.fullmatch(word)) and not isinstance(text, Exact):
        if found[1] != mark:
            raise AmbiguousNumberError(text)
    elif not isinstance(text, Exact) and (found := _GROUPED.fullmatch(word)):
        word = f"{found[1].replace(found[2], '')}.{found[3] or ''}"
    word = word.replace(",", ".")
    if not _PLAIN.fullmatch(word) or abs(number := float(word)) == float("inf"):
        raise ValueError(text)
    return number
