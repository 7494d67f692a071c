"""Projection onto M-norm balls, after D'Alessandro and Dalla Mora (1988)."""

from optsmooth.projection.mnorm.ball import project_variation_ball
from optsmooth.projection.mnorm.general import project_mnorm_ball
from optsmooth.projection.mnorm.operator import MNormPath, mnorm_path, project_mnorm_operator
from optsmooth.projection.mnorm.path import VariationPath, variation_path

__all__ = [
    "MNormPath",
    "VariationPath",
    "mnorm_path",
    "project_mnorm_ball",
    "project_mnorm_operator",
    "project_variation_ball",
    "variation_path",
]
