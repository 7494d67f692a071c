"""Every budget at once, from one walk."""

from __future__ import annotations

from typing import Any

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, as_number
from optsmooth.projection.mnorm.ball import Chain
from optsmooth.projection.mnorm.walk import walk
from optsmooth.projection.solution import Solution


class VariationPath:
    """The projections of one series onto variation balls of every radius.

    :func:`variation_path` makes it. The fit is linear in the penalty between breakpoints, and the
    attributes describe those, from the data itself to the flat fit.

    Attributes
    ----------
    penalties : numpy.ndarray
        The penalty at each breakpoint, increasing from zero.
    radii : numpy.ndarray
        The variation of the fit there, decreasing to zero.
    distances : numpy.ndarray
        Its distance from the data.
    jumps : numpy.ndarray
        Its number of jumps. If anchored, a first level other than zero counts as one.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        y, w = chain.plain()
        starts = np.flatnonzero(np.diff(y, prepend=np.nan))
        self._origin = y[0]
        self._lengths = np.diff(starts, append=y.size)
        self._level = y[starts] - y[0]
        self._mass = np.add.reduceat(w, starts) if w.size > 1 else self._lengths * w[0]
        closes, drops = np.empty(starts.size), np.zeros(starts.size)
        walk(self._level, self._mass, np.inf, 0.0, np.inf, closes, drops)
        self._closes = closes

        order = np.argsort(closes[1:]) + 1
        times = np.concatenate([[0.0], closes[order]])
        # Summed from the flat end, so that small radii keep their digits.
        rates = np.cumsum(drops[order][::-1])[::-1]
        falls = rates * np.diff(times)
        radii = np.append(np.cumsum(falls[::-1])[::-1], 0.0)
        squares = np.append(0.0, np.cumsum(falls * (times[1:] + times[:-1])))
        # Fusions that differ only by rounding are one breakpoint.
        last = np.append(times[1:] > times[:-1] * (1 + 1e-12), True)
        halves = 1 + chain.anchored
        self.penalties: FloatArray = times[last]
        self.radii: FloatArray = radii[last] / halves
        self.distances: FloatArray = np.sqrt(squares[last] / halves)
        self.jumps = -(-np.arange(order.size, -1, -1)[last] // halves)
        for array in (self.penalties, self.radii, self.distances, self.jumps):
            array.flags.writeable = False

    def at(self, radius: float | None = None, *, penalty: float | None = None) -> Solution:
        """The projection for one ``radius``, or for one ``penalty``, in O(n)."""
        if (radius is None) == (penalty is None):
            raise InputError("Give either radius or penalty.")
        if penalty is None:
            radius = as_number(radius, "radius", 0)
            penalty = float(np.interp(radius, self.radii[::-1], self.penalties[::-1]))
        else:
            penalty = min(as_number(penalty, "penalty", 0), float(self.penalties[-1]))
            radius = float(np.interp(penalty, self.penalties, self.radii))
        first = np.flatnonzero(self._closes > penalty)
        signs = np.sign(self._level[first[1:]] - self._level[first[1:] - 1])
        pull = np.diff(signs, prepend=0.0, append=0.0)
        sums = np.add.reduceat(self._level * self._mass, first) + penalty * pull
        levels = self._origin + sums / np.add.reduceat(self._mass, first)
        x = np.repeat(levels, np.add.reduceat(self._lengths, first))
        x = self._chain.restore(x) if penalty else self._chain.penalised(0.0)
        return self._chain.solution(x, penalty, radius, self._level.size - first.size)


def variation_path(y: Any, *, weights: Any = None, anchored: bool = False) -> VariationPath:
    """D'Alessandro's walk from ``y`` to the flat fit, in O(n log n).

    The arguments are those of :func:`project_variation_ball`.

    Examples
    --------
    >>> path = variation_path([0, 0, 4, 4])
    >>> path.penalties.tolist(), path.radii.tolist()
    ([0.0, 4.0], [4.0, 0.0])
    >>> path.at(3).x.tolist()
    [0.5, 0.5, 3.5, 3.5]
    """
    return VariationPath(Chain.checked(y, weights, anchored))
