"""Minimax problems by Laurent and Carasso's exchange algorithm, with no Haar condition."""

from optsmooth.projection.exchange.approximation import Approximation, approximate
from optsmooth.projection.exchange.finite import MinimaxSolution, minimize_max
from optsmooth.projection.exchange.infinite import minimize_sup

__all__ = ["Approximation", "MinimaxSolution", "approximate", "minimize_max", "minimize_sup"]
