"""Fits of overdetermined systems in the ℓp sense, after Owens (1975)."""

from optsmooth.projection.lp.dual import fit_norm
from optsmooth.projection.lp.fit import FitSolution, fit_lp

__all__ = ["FitSolution", "fit_lp", "fit_norm"]
