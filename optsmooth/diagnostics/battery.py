"""All the tests at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from optsmooth.calendar.effects import follows_months
from optsmooth.diagnostics.check import Check, Regular, as_frame
from optsmooth.diagnostics.residual import qs, stable_seasonality, trading_days
from optsmooth.diagnostics.spectral import spectral_peaks
from optsmooth.series.periods import choose_periods, name_period

_RECENT_CYCLES = 8


def run_checks(adjusted: Any, original: Any, periods: Any, log: bool = False) -> list[Check]:
    """The checks of :func:`diagnose`. Those of a longer period carry its name."""
    grid, checks = Regular.of(adjusted, log).grid, []
    for at, period in enumerate(choose_periods(grid, periods)):
        found = [] if original is None else [stable_seasonality(original, period, log=log)]
        found += [qs(adjusted, period, log=log), spectral_peaks(adjusted, period, log=log)]
        if at:
            name = name_period(grid, period)
            found = [
                replace(
                    each,
                    name=f"{each.name}, {name}",
                    verdict=f"At the {name} period: {each.verdict[0].lower()}{each.verdict[1:]}",
                )
                for each in found
            ]
        else:
            found.insert(-1, qs(adjusted, period, cycles=_RECENT_CYCLES, log=log))
        checks += found
    return checks + ([trading_days(adjusted, log=log)] if follows_months(grid) else [])


def diagnose(
    adjusted: Any,
    original: Any = None,
    periods: float | Sequence[float] | None = None,
    *,
    log: bool = False,
) -> pd.DataFrame:
    """Test any adjusted series for what adjustment should have removed.

    Parameters
    ----------
    adjusted : Series or array_like
    original : Series or array_like, optional
        The unadjusted series, to test for a stable pattern.
    periods : float or sequence of float, optional
        By default, those that the dates imply.
    log : bool
        Take logarithms first, as suits a multiplicative adjustment.

    Returns
    -------
    DataFrame
        A row for each check, with ``statistic``, ``pvalue``, ``passed`` and ``verdict``.

    Examples
    --------
    >>> from optsmooth import datasets
    >>> diagnose(datasets.load("airline")).loc["QS", "verdict"]
    'Seasonality is left.'
    """
    return as_frame(run_checks(adjusted, original, periods, log))
