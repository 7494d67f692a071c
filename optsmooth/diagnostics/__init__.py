"""Checks of a seasonal adjustment, whichever tool made it."""

from optsmooth.diagnostics.battery import diagnose
from optsmooth.diagnostics.check import Check
from optsmooth.diagnostics.residual import ljung_box, qs, stable_seasonality, strength, trading_days
from optsmooth.diagnostics.spectral import spectral_peaks, spectrum
from optsmooth.diagnostics.stability import Stability, revisions, sliding_spans

__all__ = [
    "Check",
    "Stability",
    "diagnose",
    "ljung_box",
    "qs",
    "revisions",
    "sliding_spans",
    "spectral_peaks",
    "spectrum",
    "stable_seasonality",
    "strength",
    "trading_days",
]
