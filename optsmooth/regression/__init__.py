"""Robust, quantile and minimax regression, in statsmodels' style."""

from optsmooth.regression.model import LpRegression
from optsmooth.regression.results import RegressionResults

__all__ = ["LpRegression", "RegressionResults"]
