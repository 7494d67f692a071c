"""The great lunar feasts and Ramadan, found among a country's holidays by name."""

from __future__ import annotations

import re

import numpy as np

from optsmooth.projection.arrays import IntArray
from optsmooth.series.grid.base import YEAR

# The feasts that follow the moon and change whole weeks, by the names that countries give them.
GREAT_FEASTS = {
    "Lunar New Year": r"(chinese|lunar|korean|vietnamese) new year",
    "Eid al-Fitr": r"fitr|end of ramadan",
    "Eid al-Adha": r"adha|bakrid",
    "Diwali": r"diwali|deepavali",
    "Chuseok": r"chuseok",
    "Pesach": r"pesach",
    "Rosh Hashanah": r"rosh hashanah",
}
_EVE = r"\beve\b|preceding|before"
# The fast ends at Eid al-Fitr, and lasts this many days or one more.
RAMADAN_DAYS = 29


def first_days(dates: dict[str, IntArray], pattern: str) -> IntArray:
    """The day on which each occurrence of a feast begins, not counting its eve."""
    names = (name for name in dates if re.search(f"(?i)^(?!.*({_EVE})).*({pattern})", name))
    days = np.unique(np.concatenate([np.empty(0, np.int64), *(dates[name] for name in names)]))
    return days[np.diff(days, prepend=days[:1] - YEAR) > RAMADAN_DAYS]


def is_great_feast(name: str) -> bool:
    """Whether a holiday of this name is one that changes whole weeks."""
    return any(re.search(pattern, name, re.IGNORECASE) for pattern in GREAT_FEASTS.values())


def ramadan(dates: dict[str, IntArray]) -> IntArray:
    """The days of the fast, if the feast that ends it is among these holidays."""
    ends = first_days(dates, GREAT_FEASTS["Eid al-Fitr"])
    return (ends[:, None] - np.arange(RAMADAN_DAYS, 0, -1)).ravel()
