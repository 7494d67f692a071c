"""Seasonal adjustment."""

from optsmooth.seasonal.estimator import SeasonalAdjuster
from optsmooth.seasonal.results import SeasonalResults
from optsmooth.seasonal.variation import VariationAdjuster

__all__ = ["SeasonalAdjuster", "SeasonalResults", "VariationAdjuster"]
