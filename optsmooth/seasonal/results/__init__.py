"""What a fit returns, and its words and views.

A model's ``Decomposition`` becomes ``Factors`` for any date, and ``Components`` for each row. With
the sample they make an ``Adjustment``, which is plain data, and ``SeasonalResults`` presents it.
"""

from optsmooth.seasonal.results.seasonal_results import SeasonalResults

__all__ = ["SeasonalResults"]
