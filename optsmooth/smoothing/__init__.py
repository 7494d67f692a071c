"""Optimal smoothing: the nearest series whose variation fits a budget."""

from optsmooth.smoothing.breaks.finder import find_breaks
from optsmooth.smoothing.estimator import OptimalSmoother
from optsmooth.smoothing.results.path import SmoothingPath
from optsmooth.smoothing.results.quantiles import QuantileResults
from optsmooth.smoothing.results.smoothing_results import SmoothingResults

__all__ = ["OptimalSmoother", "QuantileResults", "SmoothingPath", "SmoothingResults", "find_breaks"]
