"""Optimal smoothing: the nearest series whose variation fits a budget."""

from optsmooth.smoothing.estimator import OptimalSmoother
from optsmooth.smoothing.path import SmoothingPath
from optsmooth.smoothing.results import SmoothingResults

__all__ = ["OptimalSmoother", "SmoothingPath", "SmoothingResults"]
