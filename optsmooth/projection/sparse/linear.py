"""The projections in the norms 1 and ∞, as linear programmes."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.distance import Offer
from optsmooth.projection.sparse.scaling import Scaled
from optsmooth.projection.sparse.simplex import Simplex

# The multipliers of a stage's coordinates sum to one. A smaller one than this may be rounding.
_DECIDED = 1e-9
# A multiplier between these is neither plainly rounding nor plainly more.
_UNCLEAR = (1e-12, 1e-8)
# A cost that makes the multipliers large, and so exact, beside the tolerance of the simplex.
_STEEP = 1e4
# Entries below this share of the largest are zero to rounding, and need no stage.
_NEGLIGIBLE = 1e-13


class _Boxed:
    """The constraints with each row of one entry taken as a bound, which costs a simplex nothing.

    Attributes
    ----------
    low, high
        The bounds on z.
    entries, floor, ceiling
        The other rows, and their limits.
    """

    def __init__(self, scaled: Scaled) -> None:
        G, limits = scaled.rows, scaled.limits
        self._scaled, equal = scaled, np.arange(limits.size) >= scaled.count
        single = np.diff(G.indptr) == 1
        self._others, kept = np.flatnonzero(~single), ~single[scaled.row_of]
        renumbered = np.cumsum(~single) - 1
        self.entries = renumbered[scaled.row_of[kept]], G.indices[kept], G.data[kept]
        self.floor, self.ceiling = np.where(equal, limits, -np.inf)[~single], limits[~single]

        rows, columns, values = np.flatnonzero(single), G.indices[~kept], G.data[~kept]
        self._sources, edges = [], []
        for side in (-1, 1):
            facing = np.flatnonzero((side * values > 0) | equal[rows])
            ends = side * limits[rows[facing]] / values[facing]
            edge = np.full(G.shape[1], np.inf)
            np.minimum.at(edge, columns[facing], ends)
            tight = facing[ends == edge[columns[facing]]]
            tight = tight[np.unique(columns[tight], return_index=True)[1]]
            self._sources.append((rows[tight], columns[tight], values[tight]))
            edges.append(side * edge)
        # Bounds may cross by rounding. If by more, the point fails its proof.
        self.low, self.high = np.minimum(*edges), edges[1]

    def pull(self, prices: FloatArray) -> FloatArray:
        """The transpose of the other rows times their multipliers."""
        rows, columns, values = self.entries
        return np.bincount(columns, values * prices[rows], self.low.size).astype(float)

    def offer(self, z: FloatArray, prices: FloatArray, net: FloatArray, steps: int) -> Offer:
        """``prices`` are of the other rows, and ``net`` is the force of the bounds on each z."""
        every = np.zeros(self._scaled.limits.size)
        every[self._others] = prices
        forces = np.minimum(net, 0), np.maximum(net, 0)
        for (rows, columns, values), force in zip(self._sources, forces, strict=True):
            every[rows] += force[columns] / values
        return Offer(self._scaled.point(z), self._scaled.multipliers(every), steps)


def least_breach(scaled: Scaled) -> list[Offer]:
    """The multipliers of the least t by which all rows must be eased to admit a point.

    If t is positive, they pick out one contradiction, from which no row can be left out.
    """
    G, (m, n) = scaled.rows, scaled.rows.shape
    equal = np.arange(scaled.count, m)
    both = sparse.vstack([G, -G[equal]])
    eased = sparse.hstack([both, np.full((both.shape[0], 1), -1.0)], format="coo")
    low = np.concatenate([np.full(n, -np.inf), [0.0], np.full(both.shape[0], -np.inf)])
    high = np.concatenate([np.full(n + 1, np.inf), scaled.limits, -scaled.limits[equal]])
    programme = Simplex(
        np.append(np.zeros(n), _STEEP), (eased.row, eased.col, eased.data), low, high
    )
    solved = programme.solve()
    if solved is None:
        return []
    prices, opposed = np.split(solved[1][n + 1 :], [m])
    prices[equal] -= opposed
    return [Offer(None, scaled.multipliers(prices), programme.steps)]


def least_sum(scaled: Scaled) -> list[Offer]:
    """The least Σ cost·|z|, with z as a positive part less a negative part."""
    box, costs = _Boxed(scaled), scaled.costs
    (rows, columns, values), n = box.entries, costs.size
    programme = Simplex(
        np.tile(costs, 2),
        (np.tile(rows, 2), np.append(columns, columns + n), np.append(values, -values)),
        np.concatenate([np.maximum(box.low, 0), np.maximum(-box.high, 0), box.floor]),
        np.concatenate([np.maximum(box.high, 0), np.maximum(-box.low, 0), box.ceiling]),
    )
    solved = programme.solve()
    if solved is None:
        return []
    z, prices = solved[0][:n] - solved[0][n : 2 * n], solved[1][2 * n :]
    pull = box.pull(prices)
    normal = np.where(z == 0, np.clip(pull, -costs, costs), -costs * np.sign(z))
    net = normal - pull
    net *= np.where(net > 0, z >= box.high, z <= box.low)
    return [box.offer(z, prices, net, programme.steps)]


def least_largest(scaled: Scaled) -> list[Offer]:
    """Zorkaltsev's projection: the least t with each cost·|z| ≤ t, then again for those not held.

    The multipliers are those of the first stage, which prove the distance.
    """
    box, n = _Boxed(scaled), scaled.costs.size
    (rows, columns, values), m = box.entries, box.ceiling.size
    counted = np.flatnonzero(scaled.costs)
    costs, caps = scaled.costs[counted], m + np.arange(2 * counted.size)
    entries = (
        np.concatenate([rows, caps, caps]),
        np.concatenate([columns, counted, counted, np.full(caps.size, n)]),
        np.concatenate([values, costs, -costs, np.full(caps.size, -1.0)]),
    )
    low = np.concatenate([box.low, [0.0], box.floor, np.full(caps.size, -np.inf)])
    high = np.concatenate([box.high, [np.inf], box.ceiling, np.zeros(caps.size)])
    programme = Simplex(np.append(np.zeros(n), 1.0), entries, low, high)
    first = programme.solve()
    if first is None:
        return []
    z, doubtful = _break_ties(programme, first, low, high, counted, n)
    if z is None:
        return []
    prices = first[1][n + 1 : n + 1 + m]
    return [box.offer(z, prices, first[1][:n], programme.steps)._replace(doubtful=doubtful)]


def _break_ties(
    programme: Simplex,
    stage: tuple[FloatArray, FloatArray] | None,
    low: FloatArray,
    high: FloatArray,
    counted: np.ndarray,
    n: int,
) -> tuple[FloatArray | None, bool]:
    """z after the later stages or ``None`` if one fails, and whether a multiplier was unclear.

    No minimiser can leave a limit with a multiplier, so each stage holds all of those. The next
    is stated as a step from the point reached, with limits that admit a step of zero. Thus
    rounding in what is held can never make it infeasible.
    """
    total = np.zeros(low.size)
    caps = np.arange(low.size - 2 * counted.size, low.size).reshape(2, -1)
    open_, first, doubtful = np.ones(counted.size, bool), None, False
    while stage is not None:
        step, prices = stage
        total, low, high = total + step, low - step, high - step
        first = total[n] if first is None else first
        forces = np.abs(prices) * (low < high)
        doubtful |= bool(np.any((forces > _UNCLEAR[0]) & (forces < _UNCLEAR[1])))
        decided = open_ & (prices[caps].sum(axis=0) > _DECIDED)
        open_ &= ~decided
        if total[n] <= _NEGLIGIBLE * first or not open_.any():
            return total[:n], doubtful
        if not decided.any():
            break
        held = forces > _DECIDED
        held[caps], held[counted[decided]] = False, True
        low[held] = high[held] = 0.0
        # What is held may settle other coordinates, which then need no stage of their own.
        open_ &= ~programme.settled(low == high)[counted]
        if not open_.any():
            return total[:n], doubtful
        high[caps[:, ~open_]] = np.inf
        programme.limit(np.minimum(low, 0), np.maximum(high, 0))
        stage = programme.solve(feasible=True)
    return None, doubtful
