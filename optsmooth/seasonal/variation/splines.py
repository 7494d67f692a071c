"""B-splines on evenly spaced knots."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from optsmooth.projection.arrays import FloatArray, IntArray


def open_basis(places: FloatArray | IntArray, spans: int, degree: int) -> sparse.csr_array:
    """Each spline's value at places in [0, spans], with a knot at every whole number."""
    knots = np.arange(-degree, spans + degree + 1.0)
    basis = sparse.csr_array(BSpline.design_matrix(places, knots, degree))
    basis.eliminate_zeros()
    return basis


def periodic_basis(places: FloatArray, spans: int, degree: int) -> sparse.csr_array:
    """Likewise on a circle, where ``spans`` is the same place as 0."""
    splines = np.arange(spans + degree)
    wrap = sparse.csr_array((np.ones(splines.size), (splines, splines % spans)))
    return open_basis(places, spans, degree) @ wrap
