"""What the user holds after a fit: its series, forecasts, words, views and file."""

from optsmooth.seasonal.results.seasonal_results import SeasonalResults

__all__ = ["SeasonalResults"]
