"""Where a series is heading at its last date, apart from its seasonal."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.statespace.tracking import Beam

# The level returns to its mean in this share of the mean's memory: half a day, if that is four.
_RETURN_TIME = 1 / 8
# The changes of a random walk over h of its n steps have about this many times h / n its variance.
_WALK = 3
# A slope adds at most this many deviations of such a change. A line goes on for twice its length.
_FURTHEST_CLIMB = 2


@dataclass(frozen=True)
class Restraint:
    """What the past has shown of a series, beyond the single steps to which its model is fitted.

    Attributes
    ----------
    memory : float
        The steps over which the level's recent mean is taken.
    gap, widest_gap : float
        That mean less the level, and the most of it that can be a passing departure.
    reversion : float
        The weight of that mean in a forecast, against the level and its slope.
    spread, span : float
        The mean square difference between the trend at any two of the ``span`` fitted steps.
    """

    memory: float
    gap: float
    widest_gap: float
    reversion: float
    spread: float
    span: float


@dataclass(frozen=True, eq=False)
class Outlook:
    """The model y[t] = Z·α[t], α[t] = T α[t − 1] + η[t], with α as it is known at a ``step``.

    The first state is the level.

    Attributes
    ----------
    design, transition : numpy.ndarray
        Z and T.
    state, covariance : numpy.ndarray
        The mean of α, and the covariance of its error.
    disturbance : numpy.ndarray
        The variance of each entry of η, with events and heavy tails at their past rates.
    steady_variance : float
        That of the errors which do not grow with the horizon.
    ordinary : numpy.ndarray or None
        The same as ``disturbance``, for an ordinary step. Files of version 1 do not have it.
    volatility : float
        The variance of the fit's last steps, over the ordinary one.
    restraint : Restraint or None
        Without it, as in those files, a forecast is the model's own.
    beam : Beam or None
        Once values have been appended, the histories of which ``state`` is from the likeliest.
    """

    design: FloatArray
    transition: FloatArray
    state: FloatArray
    covariance: FloatArray
    disturbance: FloatArray
    steady_variance: float
    step: int = 0
    ordinary: FloatArray | None = None
    volatility: float = 1.0
    restraint: Restraint | None = None
    beam: Beam | None = None

    @property
    def calm(self) -> FloatArray:
        """The variances of an ordinary step, as far as they are known."""
        return self.disturbance if self.ordinary is None else self.ordinary

    def states_that_keep(self, share: float) -> FloatArray:
        """1 for each state that is observed as it is, and keeps this share of itself each step."""
        return np.asarray((self.transition.diagonal() == share) & (self.design == 1), float)

    @property
    def slope(self) -> int:
        """The state that is added to the level."""
        return int(np.flatnonzero(self.transition[0])[1])

    @property
    def waves(self) -> slice:
        """The errors in the held pattern, which follow the slope and the cycle's growth."""
        return slice(self.slope + 2, None)

    def raised(self, amount: float) -> Outlook:
        """The outlook of a series that is higher by this much."""
        return replace(self, state=self.state + amount * (np.arange(self.state.size) == 0))

    def project(self, horizons: np.ndarray) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance, so many steps on."""
        # Row h is Z Tʰ. Each round doubles the rows.
        responses, power = self.design[None], self.transition
        while len(responses) <= horizons.max():
            responses, power = np.vstack([responses, responses @ power]), power @ power
        mean = responses[horizons] @ self.state
        variance = self._variances(responses, horizons) + self.steady_variance
        if (past := self.restraint) is None:
            return mean, variance * self._roughening

        # The trend is not expected to stray much further than it has in the past.
        usual = past.spread * (1 + _WALK * horizons / past.span)
        furthest = _FURTHEST_CLIMB * np.sqrt(usual)
        moves_trend = self.states_that_keep(1.0) @ self.transition != 0
        of_trend = self._variances(responses * moves_trend, np.append(1, horizons))
        variance -= np.maximum(of_trend[1:] - of_trend[0] - usual, 0.0)

        # A slope's error grows with the horizon, so a doubtful one is shrunk by t² / (t² + 1).
        slope, doubt = self.state[self.slope], max(self.covariance[self.slope, self.slope], 0.0)
        climb = responses[horizons, self.slope] * slope
        shrunk = climb * (slope**2 / (slope**2 + doubt) if slope**2 else 0.0)
        shrunk = np.clip(shrunk, -furthest, furthest)
        gap = np.clip(past.gap, -past.widest_gap, past.widest_gap)
        weight = -past.reversion * np.expm1(-horizons / (_RETURN_TIME * past.memory))
        return mean - climb + (1 - weight) * shrunk + weight * gap, variance * self._roughening

    @property
    def _roughening(self) -> float:
        """The variance of the latest appended steps over what the fit allows for, if it is more."""
        if self.beam is None:
            return 1.0
        allowed = max(self.volatility, self.disturbance.sum() / self.calm.sum(), 1.0)
        return float(max(self.beam.volatility / allowed, 1.0))

    def _variances(self, responses: FloatArray, horizons: np.ndarray) -> FloatArray:
        ahead = responses[horizons]
        from_state = np.einsum("hi,ij,hj->h", ahead, self.covariance, ahead)
        from_disturbances = np.append(0.0, np.cumsum(responses**2 @ self.disturbance))[horizons]
        return np.asarray(np.maximum(from_state, 0) + from_disturbances)
