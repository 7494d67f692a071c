"""Each term's share of an interior-point step.

A barrier holds a term's own variables, and eliminates them from Newton's equations. What remains
is a spring on each row: after a step dv, its force is ``stiffness``·dv + slope. A term that ties
its rows together through one number adds ``border``·dσ to that, with the equation
``border``·dv + ``corner``·dσ + rest = 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.banded.terms import Values

# A slack that a full step takes below this share is on its way to zero. The share tends to 0 for
# such slacks, to ½ where the multiplier vanishes too, and to 1 for the others.
_VANISHING = 0.75


class Barrier:
    """A quadratic term, which has no variables of its own. The others extend it."""

    pairs = 0.0
    border: FloatArray | None = None
    corner = 0.0

    def __init__(self, stiffness: Values, v: FloatArray) -> None:
        self.stiffness = stiffness
        self.force = np.zeros(v.size)

    def linearise(self, v: FloatArray) -> None:
        """Set the stiffness and border at the current point."""
        self.v = v

    def aim(self, target: float, correct: bool) -> tuple[FloatArray, float]:
        """The slope and rest that aim each product of slack and multiplier at ``target``."""
        return self.stiffness * self.v, 0.0

    def direct(self, dv: FloatArray, dsigma: float, force: FloatArray) -> float:
        """Work out the step in the term's own variables, and return the longest one allowed."""
        self._change = force - self.force
        return np.inf

    def product(self, step: float = 0.0) -> float:
        """The sum of slacks times multipliers, after ``step``."""
        return 0.0

    def advance(self, step: float) -> None:
        """Take the step."""
        self.force = self.force + step * self._change

    def vanishing(self) -> BoolArray | None:
        """The rows at which the last step was taking v to zero."""
        return None


class Clamp(Barrier):
    """v = 0, by a spring that keeps its force from one step to the next."""

    def aim(self, target: float, correct: bool) -> tuple[FloatArray, float]:
        return self.force + self.stiffness * self.v, 0.0


class _Paired(Barrier):
    """Positive ``slack`` and ``price``, an array row for each side of the term."""

    slack: FloatArray
    price: FloatArray
    _dslack: FloatArray
    _dprice: FloatArray

    def _wanted(self, target: float, correct: bool) -> FloatArray:
        wanted = target - self.slack * self.price
        return wanted - self._dslack * self._dprice if correct else wanted

    def _longest(self) -> float:
        fastest = -min((self._dslack / self.slack).min(), (self._dprice / self.price).min())
        return 1 / fastest if fastest > 0 else np.inf

    def product(self, step: float = 0.0) -> float:
        if not step:
            return float(np.vdot(self.slack, self.price))
        return float(np.vdot(self.slack + step * self._dslack, self.price + step * self._dprice))

    def advance(self, step: float) -> None:
        super().advance(step)
        self.slack += step * self._dslack
        self.price += step * self._dprice


class Split(_Paired):
    """v = plus − minus + give·force, at a marginal cost of weight·(plus + minus)^(power − 1)."""

    def __init__(
        self,
        v: FloatArray,
        mu: float,
        weight: Values,
        power: float = 1.0,
        tilt: float = 0.0,
        give: Values = 0.0,
    ) -> None:
        self._weight, self._power, self._give = weight, power, give
        self.pairs = 2.0 * v.size
        if power > 1:
            size = np.full(v.size, (2 * mu / weight) ** (1 / power))
            self.slack = np.array([size, size]) / 2
            self.price = mu / self.slack
            self.force = np.zeros(v.size)
        else:
            self.price = np.array([np.full(v.size, weight * (1 + s * tilt)) for s in (1, -1)])
            self.slack = np.maximum([v, -v], 0) + mu / self.price
            self.force = np.zeros(v.size)

    def linearise(self, v: FloatArray) -> None:
        self._ratio = up, down = self.slack / self.price
        self._miss = v - self.slack[0] + self.slack[1] - self._give * self.force
        self._skew, both = up - down, up + down
        self._damping: Values = 1.0
        if self._power > 1:
            # In logarithms the marginal cost is linear, whatever the power.
            size, cost = self.slack.sum(axis=0), self.price.mean(axis=0)
            self._bend = (self._power - 1) * cost / size
            lag = np.log(self._weight / cost) + (self._power - 1) * np.log(size)
            self._lag = cost * lag
            self._damping = 1 / (1 + self._bend * both)
            both = (both + 4 * self._bend * up * down) * self._damping
        self.stiffness = 1 / (both + self._give)

    def aim(self, target: float, correct: bool) -> tuple[FloatArray, float]:
        self._free = up, down = self._wanted(target, correct) / self.price
        stretch = self._miss - up + down
        if self._power > 1:
            self._dcost = (self._bend * (up + down) + self._lag) * self._damping
            stretch += self._skew * self._dcost
        self._push = self.stiffness * stretch
        return self.force + self._push, 0.0

    def direct(self, dv: FloatArray, dsigma: float, force: FloatArray) -> float:
        self._change = change = self.stiffness * dv + self._push
        dcost: Any = dsigma
        if self.border is not None:
            change += self.border * dsigma
        if self._power > 1:
            dcost = self._dcost + self._bend * self._damping * self._skew * change
        self._dprice = np.array([dcost - change, dcost + change])
        self._dslack = self._free - self._ratio * self._dprice
        # The larger side is better found from v, since its ratio magnifies rounding.
        net = dv + self._miss - self._give * change
        larger = self._skew > 0
        np.copyto(self._dslack[0], self._dslack[1] + net, where=larger)
        np.copyto(self._dslack[1], self._dslack[0] - net, where=~larger)
        return self._longest()

    def vanishing(self) -> BoolArray | None:
        if self._power > 1 or np.any(self._give):
            return None
        plus, minus = self._dslack < (_VANISHING - 1) * self.slack
        return plus & minus


class Budget(Split):
    """Σ |v| ≤ radius: a split whose marginal cost is an unknown."""

    def __init__(self, v: FloatArray, mu: float, radius: float) -> None:
        self._radius, self._spare = radius, radius / 3
        self._cost = 3 * v.size * mu / radius
        super().__init__(v, mu, self._cost)
        # The one spare amount weighs as much as all the rows, which keeps it above rounding.
        self.pairs = 3.0 * v.size

    def linearise(self, v: FloatArray) -> None:
        super().linearise(v)
        self.border = self._skew * self.stiffness
        up, down = self._ratio
        self.corner = -4 * float((up * self.stiffness) @ down) - self._spare / self._cost

    def aim(self, target: float, correct: bool) -> tuple[FloatArray, float]:
        slope, _ = super().aim(target, correct)
        wanted = target * slope.size - self._spare * self._cost
        self._ease = (wanted - (self._dspare * self._dsigma if correct else 0.0)) / self._cost
        over = self.slack.sum() + self._spare - self._radius
        return slope, over + self._free.sum() + self._skew @ self._push + self._ease

    def direct(self, dv: FloatArray, dsigma: float, force: FloatArray) -> float:
        self._dsigma: float = dsigma
        self._dspare: float = self._ease - self._spare * dsigma / self._cost
        fastest = -min(dsigma / self._cost, self._dspare / self._spare)
        return min(super().direct(dv, dsigma, force), 1 / fastest if fastest > 0 else np.inf)

    def product(self, step: float = 0.0) -> float:
        if not step:
            return super().product() + self._spare * self._cost
        spare, cost = self._spare + step * self._dspare, self._cost + step * self._dsigma
        return super().product(step) + spare * cost

    def advance(self, step: float) -> None:
        super().advance(step)
        self._spare += step * self._dspare
        self._cost += step * self._dsigma


class Walls(_Paired):
    """room + signs·v ≥ 0. With ``reach``, the room is reach·σ, and σ is a cost."""

    def __init__(
        self,
        v: FloatArray,
        mu: float,
        signs: list[float],
        room: float,
        least: Values,
        reach: Values | None = None,
    ) -> None:
        self._signs, self._room, self._reach = np.array(signs)[:, None], room, reach
        self.slack = np.maximum(self._allowed(v), least)
        self.price = mu / self.slack
        self.force = -(self._signs * self.price).sum(axis=0)
        self.pairs = float(self.slack.size)

    def _allowed(self, v: FloatArray) -> FloatArray:
        return self._signs * v + self._room * (1.0 if self._reach is None else self._reach)

    def linearise(self, v: FloatArray) -> None:
        self._miss = self._allowed(v) - self.slack
        self._ratio = self.price / self.slack
        self.stiffness = self._ratio.sum(axis=0)
        if self._reach is not None:
            self.border = (self._signs * self._ratio).sum(axis=0) * self._reach
            self.corner = float(np.sum(self.stiffness * self._reach**2))

    def aim(self, target: float, correct: bool) -> tuple[FloatArray, float]:
        self._free = self._wanted(target, correct) / self.slack
        price = self.price + self._free - self._ratio * self._miss
        rest = 0.0 if self._reach is None else 1 - float(np.sum(price * self._reach))
        return -(self._signs * price).sum(axis=0), rest

    def direct(self, dv: FloatArray, dsigma: float, force: FloatArray) -> float:
        self._dsigma = dsigma
        self._dslack = self._signs * dv + self._miss
        if self._reach is not None:
            self._dslack += self._reach * dsigma
        self._dprice = self._free - self._ratio * self._dslack
        self._change = force - self.force
        return self._longest()

    def advance(self, step: float) -> None:
        super().advance(step)
        self._room += step * self._dsigma

    def vanishing(self) -> BoolArray | None:
        if len(self._signs) > 1:
            return None
        return self._dslack[0] < (_VANISHING - 1) * self.slack[0]
