"""The structural model of a series: its states, its variances and their priors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.results.decomposition import SHOCK_DECAY
from optsmooth.seasonal.structural.pattern import Pattern, waves
from optsmooth.seasonal.structural.statespace import LEAD, LEVEL, SWING, Layout, Model, Pass

# For each part: the centre of the prior on its log variance, and the slopes of the log density
# below and above. Only the differences between the centres matter. The level and the slope are
# random walks, and growth, echo and swing are autoregressions. The pattern wanders in all its waves
# alike, sways in its slowest ones, and bends as an integrated walk, most of all along its lead.
PRIORS = {
    "noise": (0.0, 0.5, 1.0),
    "level": (-1.5, 0.6, 1.0),
    "growth": (-2.0, 0.25, 1.0),
    "slope": (-6.0, 0.25, 1.0),
    "echo": (0.0, 0.1, 1.0),
    "swing": (-1.0, 0.1, 1.0),
    "wander": (-6.5, 0.4, 1.0),
    "sway": (-7.0, 0.15, 1.0),
    "lead": (-10.0, 0.25, 1.0),
    "bend": (-14.0, 0.1, 1.0),
}
DRIFTS = ("wander", "sway", "bend")
_GROWTH_DECAY, _SWING_DECAY = 0.7, 0.93


@dataclass(frozen=True, eq=False)
class Waves:
    """The short periods, whose amplitudes are states: a cosine and a sine for each harmonic."""

    periods: tuple[float, ...]
    harmonics: list[IntArray]

    def _kept(self, at: int) -> np.ndarray:
        """The sine of the fastest possible wave is zero at every step."""
        harmonics = self.harmonics[at]
        return np.column_stack([harmonics > 0, 2 * harmonics != self.periods[at]]).ravel()

    def _columns(self) -> list[tuple[float, int, bool]]:
        return [
            (period, int(k), 2 * k == period)
            for at, period in enumerate(self.periods)
            for k in np.repeat(self.harmonics[at], 2)[self._kept(at)]
        ]

    def design(self, n: int) -> FloatArray:
        """The value of each wave at each step."""
        blocks = [
            waves(np.arange(n), self.harmonics[at], period).view(float)[:, self._kept(at)]
            for at, period in enumerate(self.periods)
        ]
        return np.hstack([np.empty((n, 0)), *blocks])

    def shares(self) -> tuple[FloatArray, FloatArray]:
        """Each wave's share in a change that treats all seasons alike, and its harmonic."""
        period, harmonic, fastest = np.array(self._columns()).reshape(-1, 3).T
        return (1 - fastest / 2) * 12 / period, harmonic

    def patterns(self, states: FloatArray) -> list[Pattern]:
        """The patterns whose amplitudes are these states."""
        patterns, start = [], 0
        for at, period in enumerate(self.periods):
            kept = self._kept(at)
            pairs = np.zeros((len(states), kept.size))
            pairs[:, kept], start = states[:, start : start + kept.sum()], start + kept.sum()
            patterns.append(Pattern(period, self.harmonics[at], pairs.view(complex).conj()))
        return patterns


def build_model(y: FloatArray, short: Waves, *, slow: float | None = None) -> Model:
    """The model before any event or effect is known.

    In a series with a long period, given as ``slow``, the noise is autocorrelated and the trend
    is stiff. In others, the noise is white and the trend's growth is autocorrelated.
    """
    n, columns = y.size, short.design(y.size)
    layout = Layout(columns.shape[1], 0, columns.shape[1])
    design, decay = np.ones((n, layout.values)), np.ones(layout.size)
    design[:, layout.wave] = columns
    design[:, LEAD] = 0
    decay[[layout.shock, layout.noise, layout.growth]] = SHOCK_DECAY, 0.0, _GROWTH_DECAY
    stiff = 1.0 if slow is None else 12 / slow
    # Weekly patterns in daily data change over years too, not over weeks.
    pace = 12 / (slow or max(short.periods, default=12))
    parts: dict[str, tuple[int | slice, FloatArray | float]] = {
        "noise": (layout.noise, 1.0),
        "level": (LEVEL, stiff),
        "growth": (layout.growth, 1.0),
        "slope": (layout.slope, stiff**3),
    }
    if slow is not None:
        decay[SWING] = _SWING_DECAY
        parts |= {"echo": (layout.shock, 1.0), "swing": (SWING, 1.0)}
    if layout.waves:
        share, harmonic = short.shares()
        parts |= {
            "wander": (layout.wave, share * pace),
            "sway": (layout.wave, share * pace / harmonic**2),
            "bend": (layout.bend, share * pace**3 / np.sqrt(harmonic)),
        }
    loadings = np.zeros((len(parts), layout.size))
    for row, (place, loading) in enumerate(parts.values()):
        loadings[row, place] = loading
    profiles, priors = np.ones((len(parts), n)), np.array([PRIORS[name] for name in parts])
    # Over a few cycles, drift cannot be told from noise, and following it only adds error.
    cycles = n / max(short.periods, default=1)
    priors[np.isin(list(parts), DRIFTS), 0] -= 3 * max(np.log(10 / cycles), 0)
    # A state that drifts has been drifting before the first date.
    starts = {"growth": 2.0, "echo": 2.0, "swing": 7.0, "bend": 20 / pace}
    profiles[:, 0] = [starts.get(name, 1.0) for name in parts]
    free = np.zeros((n, layout.size), bool)
    free[0, [LEVEL, layout.slope]] = free[0, layout.wave] = True
    blank = np.zeros(free.shape)
    return Model(
        y,
        layout,
        design,
        decay,
        tuple(parts),
        profiles,
        loadings,
        priors,
        priors[:, 0],
        free,
        blank,
        blank,
        np.zeros(layout.waves),
    )


def with_effects(model: Model, columns: FloatArray) -> Model:
    """The model with more regressors, each with a free coefficient."""
    layout, count = model.layout, columns.shape[1]

    def widened(array: np.ndarray, value: float) -> np.ndarray:
        filler = np.full((*array.shape[:-1], count), value, array.dtype)
        return np.concatenate(
            [array[..., : layout.values], filler, array[..., layout.values :]], axis=-1
        )

    free = widened(model.free, False)
    free[0, layout.values : layout.values + count] = True
    return replace(
        model,
        layout=replace(layout, effects=layout.effects + count),
        design=np.hstack([model.design, columns]),
        decay=widened(model.decay, 1.0),
        loadings=widened(model.loadings, 0.0),
        free=free,
        mean=widened(model.mean, 0.0),
        extra=widened(model.extra, 0.0),
    )


def with_lead(fit: Pass) -> Model:
    """The model with one more wave, which lies along the pattern's main change.

    Patterns tend to change in one way, such as by growing or in a single month. That direction
    gets a variance of its own, so that the others need not have as much.
    """
    model, layout = fit.model, fit.model.layout
    path = fit.states[:, layout.wave]
    for step in np.flatnonzero(model.extra[1:, layout.wave].any(axis=1)) + 1:
        path = path - np.outer(np.arange(len(path)) >= step, path[step] - path[step - 1])
    path = path - path.mean(axis=0)
    lead, design = np.linalg.eigh(path.T @ path)[1][:, -1], model.design.copy()
    design[:, LEAD] = design[:, layout.wave] @ lead
    bend = model.names.index("bend")
    loading = model.loadings[bend].max() * (np.arange(layout.size) == layout.values + LEAD)
    sizes = np.append(model.sizes, np.logaddexp(model.sizes[bend] + 1, model.sizes[bend - 2] - 5))
    sizes[bend - 2 : bend + 1] -= 1.0
    return replace(
        model,
        design=design,
        lead=lead,
        names=(*model.names, "lead"),
        profiles=np.vstack([model.profiles, model.profiles[bend]]),
        loadings=np.vstack([model.loadings, loading]),
        priors=np.vstack([model.priors, PRIORS["lead"]]),
        sizes=sizes,
    )


def spectrum(model: Model, angles: FloatArray) -> FloatArray:
    """The spectrum of all that is not seasonal, in units of the model's scale."""
    layout, variance = model.layout, np.exp(model.sizes) @ model.loadings
    gain = 1 / (1 + model.decay**2 - 2 * model.decay * np.cos(angles)[:, None])
    total = (gain * variance)[:, [LEVEL, SWING, layout.shock, layout.noise]].sum(axis=1)
    return total + (gain[:, :LEAD] * (gain * variance)[:, [layout.slope, layout.growth]]).sum(
        axis=1
    )
