"""From the labels of a series to whole steps on a regular grid, and back."""

from optsmooth.series.grid.base import MAX_STEPS, Grid, spread
from optsmooth.series.grid.infer import place

__all__ = ["MAX_STEPS", "Grid", "place", "spread"]
