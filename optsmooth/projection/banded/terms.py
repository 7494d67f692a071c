"""The costs and limits that a problem can put on its rows.

Each term knows its value, and its Fenchel-Young gap f(v) + f*(u) − u·v, which is never negative
and is zero just when the force u is a subgradient at v.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray

Rows = slice | IntArray
Values = FloatArray | float


@dataclass(frozen=True, eq=False)
class Term:
    """A function of v, the chosen ``rows`` less ``offset``."""

    rows: Rows
    offset: Values = 0.0

    def value(self, v: FloatArray) -> float:
        """The cost, which is zero for a limit."""
        return 0.0

    def violation(self, v: FloatArray) -> float:
        """By what share of its size ``v`` breaks a limit."""
        return 0.0

    def admit(self, u: FloatArray) -> FloatArray:
        """A force near ``u`` that this term can exert."""
        return u

    def conjugate(self, u: FloatArray) -> float:
        """f*(u), for a force that the term admits."""
        return 0.0

    def slack(self, v: FloatArray, u: FloatArray) -> float:
        """The Fenchel-Young gap."""
        return abs(self.value(v) + self.conjugate(u) - float(u @ v))


@dataclass(frozen=True, eq=False, kw_only=True)
class Power(Term):
    """Σ weight·|v|^power / power. With power 1, Σ weight·tilt·v is added."""

    weight: Values
    power: float
    tilt: float = 0.0

    def value(self, v: FloatArray) -> float:
        return float(np.sum(self.weight * (np.abs(v) ** self.power / self.power + self.tilt * v)))

    def admit(self, u: FloatArray) -> FloatArray:
        if self.power > 1:
            return u
        return np.clip(u, (self.tilt - 1) * self.weight, (self.tilt + 1) * self.weight)

    def conjugate(self, u: FloatArray) -> float:
        if self.power == 1:
            return 0.0
        dual = self.power / (self.power - 1)
        return float(np.sum(self.weight * np.abs(u / self.weight) ** dual) / dual)


@dataclass(frozen=True, eq=False, kw_only=True)
class Huber(Term):
    """Σ weight·v²/2, continued along its tangents beyond ``threshold``."""

    weight: Values
    threshold: float

    def value(self, v: FloatArray) -> float:
        inner = np.minimum(np.abs(v), self.threshold)
        return float(np.sum(self.weight * inner * (np.abs(v) - inner / 2)))

    def admit(self, u: FloatArray) -> FloatArray:
        return np.clip(u, -self.threshold * self.weight, self.threshold * self.weight)

    def conjugate(self, u: FloatArray) -> float:
        return float(np.sum(u * u / self.weight) / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Peak(Term):
    """max weight·|v|."""

    weight: Values

    def value(self, v: FloatArray) -> float:
        return float(np.max(self.weight * np.abs(v)))

    def admit(self, u: FloatArray) -> FloatArray:
        return u / max(np.sum(np.abs(u) / self.weight), 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ball(Term):
    """‖v‖ ≤ ``radius``, which is positive, in the norm 1, 2 or ∞."""

    radius: float
    norm: float

    def violation(self, v: FloatArray) -> float:
        return max(float(np.linalg.norm(v, self.norm)) / self.radius - 1, 0.0)

    def conjugate(self, u: FloatArray) -> float:
        return self.radius * dual_norm(u, self.norm)


@dataclass(frozen=True, eq=False, kw_only=True)
class Side(Term):
    """sign·v ≥ 0. ``scale`` is a typical size of v."""

    sign: float
    scale: float = 1.0

    def violation(self, v: FloatArray) -> float:
        return float(np.max(-self.sign * v, initial=0)) / max(self.scale, np.abs(v).max(initial=0))

    def admit(self, u: FloatArray) -> FloatArray:
        return np.where(self.sign * u < 0, u, 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Zero(Term):
    """v = 0, held by springs as stiff as the structure can bear."""

    stiffness: Values

    def violation(self, v: FloatArray) -> float:
        return float(np.abs(v).max(initial=0))


def dual_norm(u: FloatArray, norm: float) -> float:
    """The size of ``u`` in the norm that is dual to ``norm``."""
    return float(np.linalg.norm(u, {1: np.inf, 2: 2, np.inf: 1}[norm])) if u.size else 0.0


def fit_cost(rows: Rows, offset: Values, weight: Values, power: float) -> Term:
    """The cost with this power, where an infinite one means the largest entry."""
    if power == np.inf:
        return Peak(rows, offset, weight=weight)
    return Power(rows, offset, weight=weight, power=power)
