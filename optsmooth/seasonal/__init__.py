"""Seasonal adjustment."""

from optsmooth.seasonal.results import SeasonalResults
from optsmooth.seasonal.seasonal_adjuster import SeasonalAdjuster
from optsmooth.seasonal.variation_adjuster import VariationAdjuster

__all__ = ["SeasonalAdjuster", "SeasonalResults", "VariationAdjuster"]
