"""Numbers as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.series.dates.text import as_text, fold

_MISSING = re.compile(
    r"[-.:*?_/x–—−·\s]*|[\[(<]?(n[./]?[ad]\.?|nan|nat|null|none|nil|missing|n\.?[vsp]\.?|k\.a\.)"
    r"[\])>]?|not available|no data|#(n/a( n/a)?|na|nv|[a-z/0]+[!?])|: ?@?[a-z]{1,3}|\\n"
    r"|\([a-z]\)|\[[a-z]\]|-nan"
)
_CURRENCY = r"(?:(?:us|r|a|c|nz|hk)?[$€£¥₹₩₽₺]|usd|eur|gbp|chf|jpy)"
# k, m and a b with no space before it would be multipliers, so they are not flags.
_FLAG = r"(?:\*+|[†‡]|[epr]| [bcdefnprsuz]{1,3}|\([a-z]{1,3}\)|\[\w{1,3}\]| \d\)| \(\d\))"
_NUMBER = re.compile(
    rf"'?(?P<before>(?:[-+(] ?|{_CURRENCY} ?){{0,3}})"
    r"(?P<digits>\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*|[.,]\d+)(?P<power>e[-+]?\d+)?"
    rf"(?P<after>(?: ?(?:[-)%]|{_CURRENCY})){{0,3}})(?: ?{_FLAG})?"
)
_FORMS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d\d)*([, '’]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d+)?"),
}
_PLAIN = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
}
_UNIT = re.compile(r"(?<=\d) ?[^\W\d][^\d]{0,11}$|(?<=\d) ?°.?$")
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁽⁾]+$")


def is_missing(cell: Any) -> bool:
    """Whether a cell is blank or has one of the usual marks for a missing value."""
    return isinstance(cell, str) and (not cell or _MISSING.fullmatch(fold(cell)) is not None)


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not isinstance(cell, str) or (_readings(cell) or _bound(cell)) is not None


def _bound(cell: str) -> tuple[float, float] | None:
    """The readings of the positive limit in a cell such as <1."""
    return _readings(cell.strip()[1:]) if re.match(r"\s*< ?[\d.,]", cell) else None


@lru_cache(maxsize=4096)
def _readings(cell: str) -> tuple[float, float] | None:
    """The value with a decimal point and with a decimal comma: NaN if that is no reading."""
    if not cell.isascii():
        cell = _SUPERSCRIPTS.sub("", cell.strip())
        cell = re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", cell))
    found = _NUMBER.fullmatch(" ".join(cell.lower().split()))
    if found is None:
        return None
    marks = found["before"] + found["after"]
    negatives = marks.count("-") + marks.count("(")
    if negatives > 1 or marks.count("(") != marks.count(")"):
        return None
    sign, digits, power = "-" * negatives, found["digits"], found["power"] or ""
    point, comma = (
        float(sign + digits.translate(_PLAIN[mark]) + power) if form.fullmatch(digits) else np.nan
        for mark, form in _FORMS.items()
    )
    return None if point != point and comma != comma else (point, comma)


@dataclass(eq=False)
class Numbers:
    """A column read under both decimal marks.

    Attributes
    ----------
    readings : dict
        For ``"."`` and ``","``, the values, with NaN where the mark gives none.
    text : numpy.ndarray
        Whether each cell is neither a number nor a mark for a missing value.
    bound : str
        The first cell such as <1, if there is any. These are read as half of their bound.
    """

    readings: dict[str, np.ndarray]
    text: np.ndarray
    bound: str = ""
    present: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.present = ~(np.isnan(self.readings["."]) & np.isnan(self.readings[","]))

    @property
    def is_numeric(self) -> bool:
        """Whether the column holds numbers, perhaps with some cells mistyped."""
        return bool(self.present.sum() >= max(self.text.sum(), 1))

    @property
    def is_empty(self) -> bool:
        return not (self.present.any() or self.text.any())

    @property
    def either(self) -> np.ndarray:
        """The values under the decimal point, or under the comma where only that gives one."""
        return np.where(np.isnan(self.readings["."]), self.readings[","], self.readings["."])

    def needing(self, mark: str) -> np.ndarray:
        """The cells that are numbers under this decimal mark alone."""
        return self.present & np.isnan(self.readings["," if mark == "." else "."])

    def differing(self) -> np.ndarray:
        """The cells, such as 1.234, that are numbers under both marks, but not the same."""
        point, comma = self.readings["."], self.readings[","]
        return (point < comma) | (point > comma)


def read_numbers(cells: np.ndarray, missing: Collection[str] = ()) -> Numbers:
    """Read a column of cells. Those in ``missing`` count as missing, like the usual marks."""
    if cells.dtype != object:
        values = cells.astype(float)
        return Numbers({".": values, ",": values}, np.zeros(len(cells), dtype=bool))
    if not missing and (quick := _read_plain(cells)) is not None:
        return quick
    codes, distinct = pd.factorize(cells)
    unit, bound = _common_unit(distinct), ""
    table, text = np.full((len(distinct), 2), np.nan), np.zeros(len(distinct), dtype=bool)
    for at, cell in enumerate(distinct):
        if missing and as_text(cell) in missing:
            continue
        if not isinstance(cell, str):
            table[at] = cell
        elif pair := _readings(cell.strip().removesuffix(unit)):
            table[at] = pair
        elif pair := _bound(cell):
            table[at], bound = np.divide(pair, 2), bound or cell
        else:
            text[at] = not is_missing(cell)
    return Numbers({".": table[codes, 0], ",": table[codes, 1]}, text[codes], bound)


def _read_plain(cells: np.ndarray) -> Numbers | None:
    """Whole columns at once, where no cell has a thousands mark or a symbol."""
    try:
        joined = "\n".join(cells)
    except TypeError:
        return None
    mark = "," if "," in joined else "."
    if joined.count("\n") != len(cells) - 1 or (mark == "," and "." in joined) or "_" in joined:
        return None
    texts = np.array(joined.replace(",", ".").split("\n"), dtype=object) if mark == "," else cells
    try:
        values = texts.astype(float)
    except ValueError:
        others = set(re.findall(r"(?m)^[^\d\n]*$", joined))
        if not all(map(is_missing, others)):
            return None
        try:
            values = np.where(pd.Index(cells, dtype=object).isin(others), "nan", texts).astype(
                float
            )
        except ValueError:
            return None
    if mark not in joined:
        return Numbers({".": values, ",": values}, np.zeros(len(cells), dtype=bool))
    # One cell such as 1.5 or 0.125 rules out that the mark separates thousands.
    if re.search(rf"[{mark}](\d\d?(?!\d)|\d{{4}})|(\d{{4}}|(?<!\d)0)[{mark}]\d", joined):
        grouped = np.full(len(cells), np.nan)
    elif re.search(rf"(?m)^(?!-?[1-9]\d{{0,2}}[{mark}]\d{{3}}$).*[{mark}]", joined):
        return None
    else:
        grouped = np.where([mark in cell for cell in cells], np.rint(values * 1000), values)
    readings = {mark: values, "," if mark == "." else ".": grouped}
    return Numbers(readings, np.zeros(len(cells), dtype=bool))


def _common_unit(cells: np.ndarray) -> str:
    """A unit, such as kg, that follows every number of the column."""
    unit = None
    for cell in cells:
        if not is_missing(cell):
            found = _UNIT.search(as_text(cell))
            if found is None or unit not in (None, found[0]):
                return ""
            unit = found[0]
    return unit or ""


def has_unit(cell: Any) -> bool:
    """Whether a cell is a number followed by a space and a short word."""
    found = _UNIT.search(as_text(cell))
    return found is not None and is_number(as_text(cell)[: found.start()])
