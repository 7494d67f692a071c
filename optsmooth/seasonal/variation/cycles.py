"""A seasonal pattern as a table of cycles by seasons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import diric

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.variation.budgets import differences
from optsmooth.seasonal.variation.splines import open_basis, periodic_basis

# A period of more steps than this is long: a year of weeks is, and a day of hours is not.
LONG = 27


@dataclass(frozen=True, eq=False)
class Layout:
    """A table with a column for each of ``seasons``, and a row for each of the given ``cycles``.

    Other cycles are linear between those, and the first and last rows go on for ever. Steps that
    fall between seasons are read by a trigonometric polynomial, or in a long period a cubic spline.
    """

    period: float
    seasons: int
    cycles: IntArray

    def _across(self, phases: FloatArray) -> sparse.csr_array:
        """The weight of each season at these phases, which are in steps."""
        places = np.minimum(phases * (self.seasons / self.period), self.seasons)
        if self.seasons == self.period:
            return open_basis(np.round(places).astype(int) % self.seasons, self.seasons, 0)
        if self.period > LONG:
            return periodic_basis(places, self.seasons, 3)
        angles = 2 * np.pi * (places[:, None] - np.arange(self.seasons)) / self.seasons
        return sparse.csr_array(diric(angles, self.seasons))

    def reader(self, steps: IntArray) -> sparse.csr_array:
        """The matrix that gives the pattern at these steps, from the flattened table."""
        cycle, phase = np.divmod(steps, self.period)
        count = self.cycles.size
        place = np.interp(cycle, self.cycles, np.arange(count))
        earlier = place.astype(int)
        later, share = np.minimum(earlier + 1, count - 1), place - earlier
        across = self._across(phase).tocoo()
        step, season = across.coords
        weights = np.append(across.data * (1 - share[step]), across.data * share[step])
        cells = np.append(earlier[step], later[step]) * self.seasons + np.tile(season, 2)
        shape = (steps.size, count * self.seasons)
        matrix = sparse.csr_array((weights, (np.tile(step, 2), cells)), shape)
        matrix.eliminate_zeros()
        return matrix

    def one_cycle(self) -> sparse.csr_array:
        """The matrix that gives the pattern at each season, from one row of the table."""
        return self._across(np.linspace(0, self.period, self.seasons, endpoint=False))

    def sums(self) -> sparse.csr_array:
        """The sum over each row."""
        return sparse.kron(sparse.eye_array(self.cycles.size), np.ones((1, self.seasons)), "csr")

    def drift(self) -> sparse.csr_array:
        """Each season's change from row to row. Their sizes add up to Σ|s[t] − s[t − period]|."""
        steps_each = self.period / self.seasons
        return steps_each * sparse.kron(differences(self.cycles.size), self.one_cycle(), "csr")

    def roughness(self) -> sparse.csr_array:
        """The second differences round each row."""
        same = sparse.eye_array(self.seasons, format="csr")
        wrapped = sparse.vstack([same, same[:2]])
        bends = differences(self.seasons + 2, 2) @ wrapped
        return sparse.kron(sparse.eye_array(self.cycles.size), bends, "csr")


@dataclass(frozen=True, eq=False)
class Cycles:
    """A fitted pattern."""

    layout: Layout
    table: FloatArray

    @property
    def period(self) -> float:
        """The steps in a cycle."""
        return self.layout.period

    def at(self, steps: IntArray) -> FloatArray:
        """The pattern's value at each step."""
        return self.layout.reader(steps) @ self.table.ravel()

    def log_mean(self, steps: IntArray) -> FloatArray:
        """The logarithm of the mean of exp(pattern) over a cycle."""
        middles = (self.layout.cycles + 0.5) * self.period
        means = np.exp(self.layout.one_cycle() @ self.table.T).mean(axis=0)
        return np.interp(steps, middles, np.log(means))


def hand_down(patterns: list[Cycles]) -> None:
    """What repeats at a shorter period could be in either table. It is put in the shorter's."""
    whole = [each for each in patterns if each.layout.seasons == each.period]
    for at, long in enumerate(whole):
        for short in whole[:at]:
            repeats, left = divmod(long.layout.seasons, short.layout.seasons)
            if not left:
                shared = long.table.reshape(-1, short.layout.seasons).mean(axis=0)
                short.table[:] += shared
                long.table[:] -= np.tile(shared, repeats)
