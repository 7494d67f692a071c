"""Why an adjusted series fails the test of residual seasonality, and what to try."""

from __future__ import annotations

from typing import Any

import optsmooth.diagnostics as checks
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.constraints import CORRECTIONS
from optsmooth.series.periods import name_period


def residual_findings(adjustment: Adjustment, adjuster: Any) -> list[str]:
    """A sentence on the failed test with its likeliest cause, or none if it passes."""
    sample = adjustment.sample
    check = checks.qs(adjustment.cleaned("adjusted"), sample.periods[0])
    if check.passed is not False:
        return []
    chance = "p < 0.001" if check.pvalue < 0.001 else f"p = {check.pvalue:.3f}"
    return [
        f"The adjusted series still repeats some of itself from one "
        f"{name_period(sample.grid, sample.periods[0])} cycle to the next (QS test, {chance}). "
        + _cause(adjustment, adjuster)
    ]


def _cause(adjustment: Adjustment, adjuster: Any) -> str:
    """The user's own settings come first, since those are the easiest to change."""
    parts, settings = adjustment.factors.parts, adjuster.get_params()
    if not parts.patterns and "force" in settings:
        return "No pattern was clear enough to remove. To remove one even so, pass force=True."
    if adjustment.appended:
        return "Appended rows get the fit's last pattern, which may have changed. Refit the series."
    if settings.get("seasonal_keep") is not None:
        return "The pattern may change by more than seasonal_keep allows."
    if "seasonal_break" not in adjuster._kinds():
        return "The pattern may have a break, which events= keeps from being sought."
    if any(name in adjustment.rows.removed for name in CORRECTIONS):
        return "The constraints may move it in the same seasons again and again."
    if adjuster.model != "auto" and adjuster.frozen is None:
        return 'The model that was named may not suit the series. Compare model="auto".'
    advice = "Compare the seasons in plot_subseries(), and name any break in events=."
    if adjustment.sample.grid.dated and not parts.country:
        advice = f"Holidays can do the same, so name the country with country=. {advice}"
    return f"The pattern may change faster than it can be followed. {advice}"
