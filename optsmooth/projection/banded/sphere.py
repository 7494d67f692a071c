"""The barrier of a Euclidean budget: a second-order cone, in Nesterov and Todd's scaling."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.barriers import Barrier


def _height(point: FloatArray) -> float:
    """How far inside the cone a point is."""
    length = np.linalg.norm(point[1:])
    return np.sqrt((point[0] - length) * (point[0] + length))


def _boost(axis: FloatArray, point: FloatArray, sign: float) -> FloatArray:
    """The rotation of the cone that takes its centre to ``axis``, or for sign −1 its inverse."""
    along = axis[1:] @ point[1:]
    moved = point + axis * (sign * point[0] + along / (1 + axis[0]))
    moved[0] = axis[0] * point[0] + sign * along
    return moved


def _longest(point: FloatArray, step: FloatArray) -> float:
    height = _height(point)
    centred = _boost(point / height, step, -1) / height
    fastest = float(np.linalg.norm(centred[1:]) - centred[0])
    return 1 / fastest if fastest > 0 else np.inf


class Sphere(Barrier):
    """‖v‖₂ ≤ radius. The cone weighs as much as its rows would, which keeps it above rounding."""

    def __init__(self, v: FloatArray, mu: float, radius: float) -> None:
        self.pairs = float(v.size)
        self._slack = np.append(radius, v)
        self._price = np.append(radius, -v) * (mu * v.size / _height(self._slack) ** 2)
        self.force = -self._price[1:]

    def linearise(self, v: FloatArray) -> None:
        inside, paid = _height(self._slack), _height(self._price)
        slack, price = self._slack / inside, self._price / paid
        self._axis = slack - price
        self._axis[0] = slack[0] + price[0]
        self._axis /= np.sqrt(2 * (1 + slack @ price))
        self._scale = np.sqrt(inside / paid)
        self._point = self._scale * _boost(self._axis, self._price, 1)
        self.stiffness = paid / inside
        self.border, self.corner = self._axis[1:], -(self._scale**2) / 2

    def aim(self, target: float, correct: bool) -> tuple[FloatArray, float]:
        wanted, point = np.zeros(self._point.size), self._point
        if correct:
            one, other = _boost(self._axis, self._dslack, -1), _boost(self._axis, self._dprice, 1)
            wanted = -(one[0] * other + other[0] * one)
            wanted[0] = -one @ other
        wanted[0] += target * self.pairs
        first = (point[0] * wanted[0] - point[1:] @ wanted[1:]) / _height(point) ** 2
        quotient = (wanted - first * point) / point[0]
        quotient[0] = first
        self._aimed = _boost(self._axis, quotient, -1) / self._scale
        # Measuring σ from here keeps the slope near the force, so no large steps must cancel.
        axis = self._axis[1:]
        self._origin = axis @ (self.force + self._aimed[1:]) / (1 + axis @ axis)
        return axis * self._origin - self._aimed[1:], self.corner * self._origin

    def direct(self, dv: FloatArray, dsigma: float, force: FloatArray) -> float:
        self._change = force - self.force
        self._dslack: FloatArray = np.append(0.0, dv)
        first = self._aimed[0] - self._price[0] + self._axis[0] * (self._origin + dsigma)
        self._dprice: FloatArray = np.append(first, -self._change)
        return min(_longest(self._slack, self._dslack), _longest(self._price, self._dprice))

    def product(self, step: float = 0.0) -> float:
        if not step:
            return float(self._slack @ self._price)
        return float((self._slack + step * self._dslack) @ (self._price + step * self._dprice))

    def advance(self, step: float) -> None:
        super().advance(step)
        self._slack = self._slack + step * self._dslack
        self._price = self._price + step * self._dprice
