"""Lists and dates as the findings write them."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.series.observations import format_label


def listed(items: list[str]) -> str:
    """The items with commas between, and "and" before the last."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def date_in_words(adjustment: Adjustment, label: Any) -> str:
    """A row's label. Months and quarters go by their names."""
    grid = adjustment.sample.grid
    if isinstance(label, pd.Timestamp) and grid.name in ("monthly", "quarterly"):
        return (
            label.strftime("%B %Y") if grid.name == "monthly" else f"{label.year} Q{label.quarter}"
        )
    return format_label(label) if grid.dated else f"position {label}"


def difference_in_words(value: float) -> str:
    """With its sign, and to three digits or in whole."""
    return f"{value:+,.0f}" if abs(value) >= 1000 else f"{value:+.3g}"


def size_in_words(adjustment: Adjustment, value: float) -> str:
    """A change, in percent or in the data's units."""
    return f"{value:+.1%}" if adjustment.scale.in_ratios else difference_in_words(value)
