"""The dates that a holiday rule of pandas gives."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optsmooth.errors import ignoring

# The years for which a rule is applied, in a fit and in a saved file alike.
_SPAN = ("1900-01-01", "2199-12-31")


def rule_dates(rule: Any) -> pd.DatetimeIndex:
    """Every date of the rule."""
    # pandas applies some offsets date by date, and says so.
    with ignoring(pd.errors.PerformanceWarning):
        return pd.DatetimeIndex(rule.dates(*_SPAN))
