"""The structural model of a series: its states, its variance components and their priors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.decomposition import SHOCK_DECAY
from optsmooth.seasonal.fitted.pattern import Pattern, waves
from optsmooth.seasonal.structural.statespace import CYCLE, LEVEL, PRINCIPAL, Layout, Model, Prior

# The priors are for monthly data, and only the differences between their centres matter. They were
# set on simulated series and on agreement with official adjustments. A small rate below the centre
# lets a component vanish at little cost.
PRIORS = {
    "noise": Prior(centre=0.0, below=0.5),
    "level": Prior(centre=-1.5, below=0.6),
    "growth": Prior(centre=-2.0, below=0.25),
    "slope": Prior(centre=-6.0, below=0.25),
    "transient": Prior(centre=0.0, below=0.1),
    "cycle": Prior(centre=-1.0, below=0.1),
    "seasonal": Prior(centre=-6.5, below=0.4),
    "smooth_seasonal": Prior(centre=-7.0, below=0.15),
    "seasonal_slope": Prior(centre=-14.0, below=0.1),
    "principal_slope": Prior(centre=-10.0, below=0.25),
}
# The variance components by which the pattern changes.
SEASONAL_DRIFT = ("seasonal", "smooth_seasonal", "seasonal_slope")
# The period for which the priors hold. Loadings rescale them to the same change over one period.
_MONTHS = 12
# Autoregressive coefficients. Growth persists for a few steps, and the cycle for about fourteen.
_GROWTH_DECAY, _CYCLE_DECAY = 0.7, 0.93
# An autoregression starts with its stationary variance, about 1 / (1 − decay²) times a step's.
_STATIONARY_VARIANCE = {"growth": 2.0, "transient": 2.0, "cycle": 7.0}
# The pattern's slope has drifted before the first date too: for this long, in monthly data.
_SLOPE_HISTORY = 20
# Over few periods, drift cannot be told from noise, and following it only adds error. So under this
# many, its prior variance falls as this power of their number.
_PERIODS_TO_SEE_DRIFT, _DRIFT_POWER = 10, 3


@dataclass(frozen=True, eq=False)
class Waves:
    """The short periods, whose amplitudes are states: a cosine and a sine for each harmonic."""

    periods: tuple[float, ...]
    harmonics: list[IntArray]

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
        return weight * _MONTHS / period, harmonic

    def patterns(self, states: FloatArray) -> list[Pattern]:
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


class _Component(NamedTuple):
    """The states that a variance component moves, and its weight at time 0."""

    states: int | slice
    loading: FloatArray | float = 1.0
    initial: float = 1.0


def _components(layout: Layout, short: Waves, long_period: float | None) -> dict[str, _Component]:
    trend_rate = 1.0 if long_period is None else _MONTHS / long_period
    components = {
        "noise": _Component(layout.noise),
        "level": _Component(LEVEL, trend_rate),
        "growth": _Component(layout.growth, initial=_STATIONARY_VARIANCE["growth"]),
        "slope": _Component(layout.slope, trend_rate**3),
    }
    if long_period is not None:
        for name, state in (("transient", layout.transient), ("cycle", CYCLE)):
            components[name] = _Component(state, initial=_STATIONARY_VARIANCE[name])
    if layout.waves:
        share, harmonic = short.shares()
        # Weekly patterns in daily data change over years too, not over weeks.
        rate = _MONTHS / (long_period or max(short.periods))
        components["seasonal"] = _Component(layout.wave, share * rate)
        components["smooth_seasonal"] = _Component(layout.wave, share * rate / harmonic**2)
        components["seasonal_slope"] = _Component(
            layout.wave_slope, share * rate**3 / np.sqrt(harmonic), _SLOPE_HISTORY / rate
        )
    return components


def build_model(y: FloatArray, short: Waves, long_period: float | None = None) -> Model:
    """The model before any event or effect is known.

    Beside a ``long_period``, the trend is stiff, and the transient and the cycle are autocorrelated
    noise. Without one, the noise is white, and the cycle is the sum of its growth.
    """
    n, wave_columns = y.size, short.design(y.size)
    layout = Layout(waves=wave_columns.shape[1])
    design = np.ones((n, layout.values))
    design[:, layout.wave] = wave_columns
    design[:, PRINCIPAL] = 0

    decay = np.ones(layout.size)
    decay[layout.noise] = 0.0
    decay[layout.transient] = SHOCK_DECAY
    decay[layout.growth] = _GROWTH_DECAY
    if long_period is not None:
        decay[CYCLE] = _CYCLE_DECAY

    components = _components(layout, short, long_period)
    names = tuple(components)
    loadings, time_weights = np.zeros((len(names), layout.size)), np.ones((len(names), n))
    for row, component in enumerate(components.values()):
        loadings[row, component.states] = component.loading
        time_weights[row, 0] = component.initial

    priors = np.array([PRIORS[name] for name in names])
    periods_seen = n / max(short.periods, default=1)
    shortfall = max(np.log(_PERIODS_TO_SEE_DRIFT / periods_seen), 0)
    priors[np.isin(names, SEASONAL_DRIFT), 0] -= _DRIFT_POWER * shortfall

    diffuse = np.zeros((n, layout.size), bool)
    diffuse[0, [LEVEL, layout.slope]] = diffuse[0, layout.wave] = True
    zeros = np.zeros(diffuse.shape)
    return Model(
        y=y,
        layout=layout,
        design=design,
        decay=decay,
        names=names,
        priors=priors,
        log_variances=priors[:, 0].copy(),
        time_weights=time_weights,
        loadings=loadings,
        extra_variance=zeros,
        diffuse=diffuse,
        mean=zeros,
        principal=np.zeros(layout.waves),
    )


def with_effects(model: Model, columns: FloatArray) -> Model:
    """The model with more regressors, each with a diffuse coefficient."""
    layout, count = model.layout, columns.shape[1]

    def widened(array: np.ndarray, value: float) -> np.ndarray:
        filler = np.full((*array.shape[:-1], count), value, array.dtype)
        return np.concatenate(
            [array[..., : layout.values], filler, array[..., layout.values :]], axis=-1
        )

    diffuse = widened(model.diffuse, False)
    diffuse[0, layout.values : layout.values + count] = True
    return replace(
        model,
        layout=replace(layout, effects=layout.effects + count),
        design=np.hstack([model.design, columns]),
        decay=widened(model.decay, 1.0),
        loadings=widened(model.loadings, 0.0),
        diffuse=diffuse,
        mean=widened(model.mean, 0.0),
        extra_variance=widened(model.extra_variance, 0.0),
    )


def spectrum(model: Model, angles: FloatArray) -> FloatArray:
    """The spectrum of all that is not seasonal, in units of the model's scale."""
    layout, variance = model.layout, np.exp(model.log_variances) @ model.loadings
    squared_gain = 1 / (1 + model.decay**2 - 2 * model.decay * np.cos(angles)[:, None])
    own = squared_gain * variance
    of_values = own[:, [LEVEL, CYCLE, layout.transient, layout.noise]]
    # A rate passes through the filter of the value that it feeds, too.
    of_rates = squared_gain[:, [LEVEL, CYCLE]] * own[:, [layout.slope, layout.growth]]
    return of_values.sum(axis=1) + of_rates.sum(axis=1)
