"""The short periods, whose amplitudes are states, and the breaks in their pattern."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.state import Component, Contribution, Fit
from optsmooth.seasonal.components.trend import MONTHS
from optsmooth.seasonal.fitted.decomposition import Event
from optsmooth.seasonal.fitted.pattern import Pattern, waves
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import Block, Model, Prior, Variance

# The variance components by which the pattern changes, and their priors.
_PRIORS = {
    "seasonal": Prior(centre=-6.5, below=0.4),
    "smooth_seasonal": Prior(centre=-7.0, below=0.15),
    "seasonal_slope": Prior(centre=-14.0, below=0.1),
}
SEASONAL_DRIFT = tuple(_PRIORS)
# The pattern's slope has drifted before the first date too: for this long, in monthly data.
_SLOPE_HISTORY = 20
# Over few periods, drift cannot be told from noise, and following it only adds error. So under this
# many, its prior variance falls as this power of their number.
_PERIODS_TO_SEE_DRIFT, _DRIFT_POWER = 10, 3


@dataclass(frozen=True, eq=False)
class ShortPeriods(Component):
    """A *wave* for the cosine and the sine of each harmonic of some periods. There may be none.

    The waves drift over the ``longest`` period of the fit: a weekly pattern in daily data changes
    over years, not over weeks. The ``principal`` state is unused until a rival model gives it a
    combination of the waves.
    """

    in_seasonal = ("waves",)
    periods: tuple[float, ...]
    harmonics: list[IntArray]
    longest: float

    def _kept(self, at: int) -> np.ndarray:
        """The sine of the fastest possible wave is zero at every step."""
        harmonics = self.harmonics[at]
        return np.column_stack([harmonics > 0, 2 * harmonics != self.periods[at]]).ravel()

    def design(self, n: int) -> FloatArray:
        """The value of each wave at each step."""
        blocks = [
            waves(np.arange(n), self.harmonics[at], period).view(float)[:, self._kept(at)]
            for at, period in enumerate(self.periods)
        ]
        return np.hstack([np.empty((n, 0)), *blocks])

    def shares(self) -> tuple[FloatArray, FloatArray]:
        """Each wave's share in a change that treats all seasons alike, and its harmonic."""
        rows = [
            (period, harmonic)
            for at, period in enumerate(self.periods)
            for harmonic in np.repeat(self.harmonics[at], 2)[self._kept(at)]
        ]
        period, harmonic = np.array(rows, float).reshape(-1, 2).T
        # The fastest wave is ±1, so it has twice the mean square of the others.
        weight = np.where(2 * harmonic == period, 0.5, 1.0)
        return weight * MONTHS / period, harmonic

    def _patterns(self, states: FloatArray) -> list[Pattern]:
        """The patterns whose amplitudes are these states."""
        patterns, start = [], 0
        for at, period in enumerate(self.periods):
            kept = self._kept(at)
            stop = start + kept.sum()
            pairs = np.zeros((len(states), kept.size))
            pairs[:, kept] = states[:, start:stop]
            patterns.append(Pattern(period, self.harmonics[at], pairs.view(complex).conj()))
            start = stop
        return patterns

    def states(self, n: int) -> tuple[list[Block], list[Variance]]:
        blocks = [
            Block("principal", columns=np.zeros((n, 1)), rate=Block("principal_slope")),
            Block("waves", columns=self.design(n), diffuse=True, rate=Block("wave_slopes")),
        ]
        if not self.periods:
            return blocks, []
        (share, harmonic), rate = self.shares(), MONTHS / self.longest
        shortfall = max(np.log(_PERIODS_TO_SEE_DRIFT / (n / max(self.periods))), 0)

        def drift(name: str, block: str, loading: FloatArray, initial: float = 1.0) -> Variance:
            centre = _PRIORS[name].centre - _DRIFT_POWER * shortfall
            return Variance(name, block, _PRIORS[name]._replace(centre=centre), loading, initial)

        of_slopes = share * rate**3 / np.sqrt(harmonic)
        return blocks, [
            drift("seasonal", "waves", share * rate),
            drift("smooth_seasonal", "waves", share * rate / harmonic**2),
            drift("seasonal_slope", "wave_slopes", of_slopes, _SLOPE_HISTORY / rate),
        ]

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        patterns = self._patterns(fit.unit * states[:, fit.model.layout["waves"]])
        events = [each._replace(size=fit.unit * each.size) for each in break_events(fit.filtered)]
        return Contribution(patterns=patterns, events=events)


def break_steps(model: Model) -> list[int]:
    """The dates of the breaks. Each is a burst of variance in all the waves."""
    if not model.layout.count("waves"):
        return []
    # A break moves every wave.
    return (model.extra_variance[1:, model.layout.at("waves")].nonzero()[0] + 1).tolist()


def break_events(filtered: FilterResult) -> list[Event]:
    """The breaks. The size is the root mean square of the change in the pattern."""
    events, wave = [], filtered.model.layout["waves"]
    for step in break_steps(filtered.model):
        change, errors = filtered.estimates(step, wave)
        size = np.sqrt(np.mean(filtered.model.design[:, wave] ** 2, axis=0) @ change**2)
        t = np.linalg.norm(change / errors)
        events.append(Event(step, "seasonal_break", float(size), float(t)))
    return events
