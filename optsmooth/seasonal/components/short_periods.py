"""The short periods, whose amplitudes are states, and the breaks in their pattern."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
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

    @cached_property
    def _kept(self) -> list[BoolArray]:
        """The waves of each period. The sine of the fastest possible one is zero at every step."""
        return [
            np.column_stack([own > 0, 2 * own != period]).ravel()
            for period, own in zip(self.periods, self.harmonics, strict=True)
        ]

    def design(self, n: int) -> FloatArray:
        """The value of each wave at each step."""
        blocks = [
            waves(np.arange(n), self.harmonics[at], period).view(float)[:, self._kept[at]]
            for at, period in enumerate(self.periods)
        ]
        return np.hstack([np.empty((n, 0)), *blocks])

    @cached_property
    def _of_each_wave(self) -> FloatArray:
        """Three rows: each wave's period, its harmonic, and whether it is a sine."""
        rows = [
            (period, harmonic, is_sine)
            for period, own in zip(self.periods, self.harmonics, strict=True)
            for harmonic in own.tolist()
            for is_sine in range(1 if 2 * harmonic == period else 2)
        ]
        return np.array(rows, float).reshape(-1, 3).T

    def shares(self) -> tuple[FloatArray, FloatArray]:
        """Each wave's share in a change that treats all seasons alike, and its harmonic."""
        period, harmonic, _ = self._of_each_wave
        # The fastest wave is ±1, so it has twice the mean square of the others.
        weight = np.where(2 * harmonic == period, 0.5, 1.0)
        return weight * MONTHS / period, harmonic

    def rotation(self) -> FloatArray:
        """The matrix that turns the row of waves at one step into that at the next."""
        period, harmonic, is_sine = self._of_each_wave
        angles, sines = 2 * np.pi * harmonic / period, np.flatnonzero(is_sine)
        rotation = np.diag(np.cos(angles))
        rotation[sines - 1, sines] = np.sin(angles[sines])
        rotation[sines, sines - 1] = -np.sin(angles[sines])
        return rotation

    def patterns(self, states: FloatArray) -> list[Pattern]:
        """The patterns whose amplitudes are these states."""
        patterns, start = [], 0
        for at, period in enumerate(self.periods):
            kept = self._kept[at]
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
        patterns = self.patterns(fit.unit * states[:, fit.model.layout["waves"]])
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
