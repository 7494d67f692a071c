"""Cells as text: for comparison, and for messages."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import Any


def as_text(cell: Any) -> str:
    """A cell as trimmed text. A whole number has no decimal point."""
    if isinstance(cell, str):
        return cell.strip()
    return str(int(cell)) if float(cell).is_integer() else repr(float(cell))


def tidy(cell: Any) -> str:
    """A name or a label, with single spaces and one spelling of each accent."""
    return unicodedata.normalize("NFC", " ".join(as_text(cell).split()))


def fold(cell: Any) -> str:
    """A cell without case, accents or typographic variants, for comparison."""
    text = as_text(cell)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
        text = unicodedata.normalize("NFC", bare)
    return " ".join(text.casefold().split())


def quote(cell: Any) -> str:
    """A cell as a message shows it."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[Any], most: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    shown = [quote(str(name)) for name in names]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
