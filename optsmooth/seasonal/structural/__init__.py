"""The model of :class:`SeasonalAdjuster`. The manual's page "The seasonal model" states it."""

from optsmooth.seasonal.structural.fitting import decompose

__all__ = ["decompose"]
