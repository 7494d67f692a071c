"""Optimal smoothing: the nearest series whose variation fits a budget."""

from optsmooth.smoothing.breaks import find_breaks
from optsmooth.smoothing.estimator import OptimalSmoother
from optsmooth.smoothing.path import SmoothingPath
from optsmooth.smoothing.quantiles import QuantileResults
from optsmooth.smoothing.results import SmoothingResults

__all__ = ["OptimalSmoother", "QuantileResults", "SmoothingPath", "SmoothingResults", "find_breaks"]
