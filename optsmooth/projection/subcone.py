"""Nurminski's method of suitable subcones.

A subcone is suitable if the projection onto its span lies inside it. Each step adds the generator
that the residual favours most, and then drops generators until the subcone is suitable again.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy import linalg

from optsmooth.projection.arrays import EPS, FloatArray, IntArray

# The most generators or dimensions, whichever are fewer.
MAX_RANK = 5000
# Each of scipy's steps transforms every generator, which with more than this is the slower way.
_FEW_GENERATORS = 1500


class Subcone:
    """Independent generators, with a QR factorisation that is updated as they come and go."""

    def __init__(self, generators: FloatArray, members: IntArray) -> None:
        self._generators, self.members = generators, members.tolist()
        self.Q, self.R = np.linalg.qr(generators[members].T)

    def residual(self, vector: FloatArray) -> FloatArray:
        """What the span leaves of a vector. The second pass restores orthogonality."""
        vector = vector - self.Q @ (vector @ self.Q)
        return vector - self.Q @ (vector @ self.Q)

    def solve(self, y: FloatArray) -> FloatArray:
        """The coefficients of the projection onto the span."""
        if not self.members:
            return np.empty(0)
        return linalg.solve_triangular(self.R, y @ self.Q, check_finite=False)

    def add(self, member: int) -> bool:
        """Add a generator, unless it lies in the span."""
        column = self._generators[member]
        new = self.residual(column)
        length = float(np.linalg.norm(new))
        if length < 16 * EPS or len(self.members) == column.size:
            return False
        self.R = np.pad(self.R, (0, 1))
        self.R[:, -1] = np.append(column @ self.Q, length)
        self.Q = np.vstack([self.Q.T, new / length]).T
        self.members.append(member)
        return True

    def drop(self, place: int) -> None:
        """Remove the member at a place."""
        del self.members[place]
        count = len(self.members)
        if count:
            self.Q, self.R = linalg.qr_delete(
                self.Q, self.R, place, which="col", check_finite=False
            )
        self.Q, self.R = self.Q[:, :count], self.R[:count, :count]

    def make_suitable(self, y: FloatArray, held: FloatArray) -> FloatArray:
        """Move from the coefficients ``held`` toward the projection, dropping those that end."""
        while True:
            wanted = self.solve(y)
            wrong = np.flatnonzero(wanted <= 0)
            if not wrong.size:
                return wanted
            shares = held[wrong] / np.maximum(held[wrong] - wanted[wrong], 1e-300)
            place = int(wrong[shares.argmin()])
            held = np.delete(np.maximum(held + shares.min() * (wanted - held), 0), place)
            self.drop(place)


def _guess(generators: FloatArray, y: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """A suitable subcone near the best, its coefficients and its residual.

    Many generators change at once, on the normal equations. numpy does all of it, because its
    threads and scipy's would fight over the cores.
    """
    members, gram, weights = np.empty(0, np.int64), np.empty((0, 0)), np.empty(0)
    pull, residual, least = generators @ y, y, np.inf
    for _ in range(40):
        favour = generators @ residual
        favour[members] = 0
        room = min(max(members.size, 32), (y.size - members.size) // 2)
        new = np.argsort(-favour)[:room]
        new = new[favour[new] > 1e-9]
        if not new.size or not residual @ residual < least:
            break
        least, trial = float(residual @ residual), np.append(members, new)
        rows = generators[trial]
        cross = rows @ rows[members.size :].T
        wider, kept = np.block([[gram, cross[: members.size]], [cross.T]]), np.arange(trial.size)
        while True:
            try:
                factor = np.linalg.cholesky(wider).T
            except np.linalg.LinAlgError:
                return members, weights, residual
            if factor.diagonal().min(initial=1) < 1e-6 or not kept.size:
                return members, weights, residual
            solved = linalg.cho_solve((factor, False), pull[trial[kept]], check_finite=False)
            if (positive := solved > 0).all():
                break
            kept, wider = kept[positive], wider[positive][:, positive]
        members, gram, rows = trial[kept], wider, rows[kept]
        residual = y - solved @ rows
        # One step of refinement makes the residual orthogonal to rounding.
        more = linalg.cho_solve((factor, False), rows @ residual, check_finite=False)
        weights, residual = solved + more, residual - more @ rows
    return members, weights, residual


def nearest_in_cone(generators: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray, int]:
    """The coefficients, the residual and the steps, for rows of unit or zero length and ‖y‖ ≤ 1."""
    coefficients, members = np.zeros(len(generators)), np.empty(0, np.int64)
    if min(generators.shape) >= 64:
        members, weights, residual = _guess(generators, y)
        favour, blur = generators @ residual, 16 * EPS * np.linalg.norm(residual)
        if favour.max() <= blur and np.all(favour[members] >= -blur) and np.all(weights > 0):
            coefficients[members] = weights
            return coefficients, residual, members.size
    elif generators.size and len(generators) <= _FEW_GENERATORS:
        from scipy.optimize import nnls

        # A small problem's time goes in the interpreter, so scipy's compiled steps make the start.
        with suppress(RuntimeError, ValueError):
            members = np.flatnonzero(nnls(generators.T, y)[0] > 0)[: y.size]
    subcone = Subcone(generators, members)
    if np.abs(subcone.R.diagonal()).min(initial=1) < 16 * EPS:
        subcone = Subcone(generators, members[:0])
    weights = subcone.make_suitable(y, np.zeros(len(subcone.members)))
    visited, steps = {frozenset(subcone.members)}, len(subcone.members)
    while True:
        residual = subcone.residual(y)
        length = np.linalg.norm(residual)
        favour = generators @ residual
        favour[subcone.members] = 0
        if length <= 4 * EPS:
            break
        while favour.max(initial=0) > 8 * EPS * length:
            best = int(favour.argmax())
            favour[best] = 0
            if subcone.add(best):
                if subcone.solve(y)[-1] > 0:
                    break
                subcone.drop(len(subcone.members) - 1)
        else:
            break
        weights, steps = subcone.make_suitable(y, np.append(weights, 0.0)), steps + 1
        # Each step shortens the residual, so only rounding can bring a subcone back.
        if frozenset(subcone.members) in visited:
            residual = subcone.residual(y)
            break
        visited.add(frozenset(subcone.members))
    coefficients[subcone.members] = weights
    return coefficients, residual, steps


def lengths_of(rows: FloatArray) -> FloatArray:
    """The Euclidean length of each row, without overflow, or 1 for a row of zeros."""
    largest = np.maximum(rows.max(axis=1, initial=0), -rows.min(axis=1, initial=0))
    if largest.min(initial=1) > 1e-140 and largest.max(initial=1) < 1e140:
        return np.sqrt(np.einsum("ij,ij->i", rows, rows))
    largest[largest == 0] = 1
    return largest * np.maximum(np.linalg.norm(rows / largest[:, None], axis=1), 1)
