"""The projection engine: arrays in, a certified :class:`Solution` out."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optsmooth.projection.chebyshev import (
        chebyshev_weights,
        euclidean_weights,
        is_pareto_minimal,
    )
    from optsmooth.projection.cone import HullSolution, project_cone, project_polytope
    from optsmooth.projection.exchange import (
        Approximation,
        MinimaxSolution,
        approximate,
        minimize_max,
        minimize_sup,
    )
    from optsmooth.projection.lp import FitSolution, fit_lp, fit_norm
    from optsmooth.projection.mnorm import (
        MNormPath,
        VariationPath,
        mnorm_path,
        project_mnorm_ball,
        project_mnorm_operator,
        project_variation_ball,
        variation_path,
    )
    from optsmooth.projection.polyhedron import project_polyhedron
    from optsmooth.projection.solution import Solution

__all__ = [
    "Approximation",
    "FitSolution",
    "HullSolution",
    "MNormPath",
    "MinimaxSolution",
    "Solution",
    "VariationPath",
    "approximate",
    "chebyshev_weights",
    "euclidean_weights",
    "fit_lp",
    "fit_norm",
    "is_pareto_minimal",
    "minimize_max",
    "minimize_sup",
    "mnorm_path",
    "project_cone",
    "project_mnorm_ball",
    "project_mnorm_operator",
    "project_polyhedron",
    "project_polytope",
    "project_variation_ball",
    "variation_path",
]

# Loaded on first use: smoothing a series should not wait for scipy's solvers to import.
_HOMES = {
    "Approximation": "exchange",
    "FitSolution": "lp",
    "HullSolution": "cone",
    "MNormPath": "mnorm",
    "MinimaxSolution": "exchange",
    "Solution": "solution",
    "VariationPath": "mnorm",
    "approximate": "exchange",
    "chebyshev_weights": "chebyshev",
    "euclidean_weights": "chebyshev",
    "fit_lp": "lp",
    "fit_norm": "lp",
    "is_pareto_minimal": "chebyshev",
    "minimize_max": "exchange",
    "minimize_sup": "exchange",
    "mnorm_path": "mnorm",
    "project_cone": "cone",
    "project_mnorm_ball": "mnorm",
    "project_mnorm_operator": "mnorm",
    "project_polyhedron": "polyhedron",
    "project_polytope": "cone",
    "project_variation_ball": "mnorm",
    "variation_path": "mnorm",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
