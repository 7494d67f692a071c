"""A string of minimal convex supports, and the exchanges that improve it.

The first support is a set of rows with a positive combination that is zero, so it bounds the
minimum from below. Without the Haar condition it may leave x undetermined. The next support does
the same job within the freedom that is left, and so on, until x is a point.
"""

from __future__ import annotations

import numpy as np

from optsmooth.errors import UnboundedError
from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.exchange.centre import central_minimiser

# Weights below this share of the largest count as zero, which is what makes a tie.
_TIE = 1e-11
# Differences of more than this many times the usual rounding cannot be let be.
_MOST_PATIENCE = 1e4


class String:
    """Minimise max(rows·z − offsets) over the rows that are not ``walls``, with the walls ≤ 0.

    The rows must have entries near one and full column rank. The first n + 1 rows of the pool are
    artificial: they make a pyramid far below the objective, whose apex is the starting point.
    """

    def __init__(self, rows: FloatArray, offsets: FloatArray, walls: np.ndarray) -> None:
        n = rows.shape[1]
        self.rows = np.vstack([np.eye(n), np.full((1, n), -1 / np.sqrt(max(n, 1))), rows])
        self._size = float(np.abs(offsets[~walls]).max(initial=0) or -offsets.min(initial=0) or 1.0)
        self.offsets = np.append(np.full(n + 1, 8 * self._size), offsets)
        self.walls = np.append(np.zeros(n + 1, bool), walls)
        self.supports, self.n, self.steps = [list(range(n + 1))], n, 0
        self._central: FloatArray | None = None

    def extend(self, rows: FloatArray, offsets: FloatArray, walls: np.ndarray) -> None:
        """Add rows to the pool. The string stays valid."""
        self.rows = np.vstack([self.rows, rows])
        self.offsets, self.walls = np.append(self.offsets, offsets), np.append(self.walls, walls)

    def _solve(self) -> None:
        """Set z, the amount of each support, and the weights of the first."""
        self._members = members = [row for support in self.supports for row in support]
        counts = [len(support) for support in self.supports]
        self._level = np.repeat(np.arange(len(counts)), counts)
        matrix = np.hstack([self.rows[members], -np.eye(len(counts))[self._level]])
        self._inverse = np.linalg.inv(matrix)
        self._weights = weights = -self._inverse[self.n, : counts[0]]
        walls, offsets = self.walls[members], self.offsets[members]
        self._mass = weights[~walls[: counts[0]]].sum()
        self.lower = -(weights @ offsets[: counts[0]]) / self._mass
        wanted = offsets - walls * self.lower
        solved = self._inverse @ wanted
        solved += self._inverse @ (wanted - matrix @ solved)
        self.z, self._amounts = solved[: self.n], solved[self.n :]

    def _exchange(self, level: int, entering: list[int], relation: FloatArray) -> bool:
        """Merge ``entering``, a support of all that comes up to ``level``, into that support."""
        here = self._level == level
        own, other = -self._inverse[self.n + level, here], relation[here]
        own = np.maximum(own, 1e-100)
        merged = other - np.min(other / own) * own
        leaving = merged <= _TIE * max(np.abs(relation).max(), merged.max(), 1.0)
        support = np.array(self.supports[level])
        new = [*support[~leaving].tolist(), *entering]
        if level == 0 and self.walls[new].all():
            return False
        self.supports[level : level + 1] = [new, support[leaving].tolist()]
        return True

    def _step(self) -> bool:
        """Make one exchange. Returns whether there was one to make."""
        values = self.rows @ self.z - self.offsets
        # A wall counts as an objective row that is lifted to the present bound.
        values[self._wall_rows] += self.lower
        row = int(values.argmax())
        tolerance = 16 * EPS * (np.abs(self.z).sum() + abs(self.lower) + abs(self.offsets[row]))
        slack = tolerance * self._patience * (1 + 0.5 ** np.arange(len(self.supports)))
        solved = np.flatnonzero(values[row] <= self._amounts + slack)
        if solved.size:
            level = int(solved[0])
            if not level:
                return False
            entering = self.supports.pop(level)
            changed = self._exchange(level - 1, entering, -self._inverse[self.n + level])
            if not changed:
                self.supports.insert(level, entering)
        else:
            relation = -self.rows[row] @ self._inverse[: self.n]
            involved = np.abs(relation) > _TIE * max(np.abs(relation).max(initial=0), 1e-3)
            changed = self._exchange(int(self._level[involved].max(initial=0)), [row], relation)
        self.supports[1:] = [support for support in self.supports[1:] if len(support) > 1]
        return changed

    def minimise(self) -> None:
        """Exchange until z is a minimiser, lowering the pyramid whenever it is in the way."""
        self._wall_rows, self._patience = np.flatnonzero(self.walls), 1.0
        visited: set[int] = set()
        while self._central is None and self._patience < _MOST_PATIENCE:
            try:
                self._solve()
            except np.linalg.LinAlgError:
                break
            state = hash(tuple(map(frozenset, self.supports)))
            if state in visited:
                # Only rounding can bring a string back, so differences that small are let be.
                self._patience *= 8
                visited.clear()
            visited.add(state)
            self.steps += 1
            if self._step():
                continue
            if min(self.supports[0]) > self.n:
                return
            if self.offsets[0] > 1e15 * self._size:
                raise UnboundedError("The maximum decreases without limit.", self.z)
            self.offsets[: self.n + 1] *= 64
            visited.clear()
        # The exchange is lost in rounding, and would be again with more rows.
        own = slice(self.n + 1, None)
        found = central_minimiser(self.rows[own], self.offsets[own], self.walls[own])
        self.z, self._central, self.lower = found

    def multipliers(self) -> FloatArray:
        """A weight for each row but the artificial ones. Those of the objective sum to one."""
        if self._central is not None:
            return self._central
        weights = np.zeros(len(self.rows))
        weights[self.supports[0]] = np.maximum(self._weights, 0) / self._mass
        return weights[self.n + 1 :]
