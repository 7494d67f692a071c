"""A model, and the blocks of states and the variance components from which it is built."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray

# The variance of a disturbance that has no prior. A larger one would cost the filter its digits,
# and what shrinkage is left is undone by `filter_diffuse`.
DIFFUSE = 1e5
# The blocks that every model has: the noise of the observations, and the regression coefficients.
NOISE, REGRESSION = "noise", "regression"


class Block(NamedTuple):
    """Some states that the data observe: x[t] = decay·x[t − 1] + rate[t − 1] + a disturbance.

    Attributes
    ----------
    columns : numpy.ndarray or None
        What each state is multiplied by at each step. With none, the block is one *plain* state,
        which is observed as it is.
    diffuse : bool
        Whether the first states have no prior.
    rate : Block or None
        The name, decay and start of as many further states, which are added to these at each step.
    """

    name: str
    decay: float = 1.0
    columns: FloatArray | None = None
    diffuse: bool = False
    rate: Block | None = None

    @property
    def width(self) -> int:
        return 1 if self.columns is None else self.columns.shape[1]


class Prior(NamedTuple):
    """A prior on a log variance v, with log density below·u − (below + above)·log(1 + eᵘ).

    Here u = v − ``centre``. So the density rises at the rate ``below`` far under the centre, and
    falls at the rate ``above`` far over it.
    """

    centre: float
    below: float
    above: float = 1.0


class Variance(NamedTuple):
    """A variance component: the block it moves, and its weight on each state and at time 0."""

    name: str
    block: str
    prior: Prior
    loading: FloatArray | float = 1.0
    initial: float = 1.0


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each block sits in the state vector.

    First come the ``values``, which the data observe, and which end with the noise and the
    regression coefficients. Then come the rates, of which the i-th is added to the i-th value.

    Attributes
    ----------
    plain : list of int
        The values that are observed as they are. The ``noise`` is the last of them.
    """

    blocks: dict[str, slice]
    values: int
    size: int
    plain: list[int]
    noise: int

    def __getitem__(self, name: str) -> slice:
        return self.blocks[name]

    def at(self, name: str) -> int:
        """The first state of a block, or its only one."""
        return int(self.blocks[name].start)

    def count(self, name: str) -> int:
        """The number of states in a block."""
        return int(self.blocks[name].stop - self.blocks[name].start)

    @property
    def with_rates(self) -> list[int]:
        """The plain values that have a rate, which is ``values`` places further on."""
        return [each for each in self.plain if each + self.values < self.size]


@dataclass(frozen=True, eq=False)
class Model:
    """The data and their model. Models share arrays, so none is ever changed in place.

    The variance of state i's disturbance at time t is ``extra_variance[t, i]`` plus the sum over
    the variance components k of ``exp(log_variances[k]) * time_weights[k, t] * loadings[k, i]``.
    The disturbances at time 0 are the initial state.

    Attributes
    ----------
    design, decay : numpy.ndarray
        The observation and transition equations, as :mod:`kalman` takes them.
    names, priors : tuple of str, numpy.ndarray
        The name of each variance component, and its :class:`Prior` as a row.
    diffuse : numpy.ndarray
        The disturbances that have no prior: some first states, the regression coefficients, and any
        interventions.
    mean : numpy.ndarray
        The mean of each disturbance. It is zero unless the disturbance is diffuse.
    """

    y: FloatArray
    layout: Layout
    design: FloatArray
    decay: FloatArray
    names: tuple[str, ...]
    priors: FloatArray
    log_variances: FloatArray
    time_weights: FloatArray
    loadings: FloatArray
    extra_variance: FloatArray
    diffuse: BoolArray
    mean: FloatArray

    def log_prior(self) -> float:
        """The log density of the log variances, up to a constant."""
        total, priors = 0.0, self.priors.tolist()
        for value, (centre, below, above) in zip(self.log_variances.tolist(), priors, strict=True):
            offset = value - centre
            total += below * offset - (below + above) * math.log1p(math.exp(offset))
        return total

    def with_diffuse(self, diffuse: BoolArray) -> Model:
        """The model in which just these disturbances are diffuse."""
        return replace(self, diffuse=diffuse, mean=self.mean * diffuse)

    def usual_variances(self) -> FloatArray:
        """The variance of each state's disturbance, at a time whose weights are all one."""
        return np.exp(self.log_variances) @ self.loadings

    def spectrum(self, angles: FloatArray) -> FloatArray:
        """The spectrum of the sum of the plain states, in units of σ²."""
        layout = self.layout
        squared_gain = 1 / (1 + self.decay**2 - 2 * self.decay * np.cos(angles)[:, None])
        own = squared_gain * self.usual_variances()
        # A rate passes through the filter of the value that it feeds, too.
        fed = np.array(layout.with_rates, int)
        of_rates = squared_gain[:, fed] * own[:, fed + layout.values]
        return own[:, layout.plain].sum(axis=1) + of_rates.sum(axis=1)


def build_model(y: FloatArray, blocks: Sequence[Block], variances: Sequence[Variance]) -> Model:
    """The model of these blocks and the noise, with each variance at its prior's centre."""
    n = y.size
    observed = sorted(blocks, key=lambda block: block.rate is None)
    observed += [Block(NOISE, decay=0.0), Block(REGRESSION, columns=np.empty((n, 0)))]
    rates = [each.rate._replace(columns=each.columns) for each in observed if each.rate]
    places, size = {}, 0
    for each in (*observed, *rates):
        places[each.name] = slice(size, size + each.width)
        size += each.width
    plain = [places[each.name].start for each in observed if each.columns is None]
    layout = Layout(places, places[REGRESSION].stop, size, plain, noise=plain[-1])

    design, decay, diffuse = np.ones((n, layout.values)), np.ones(size), np.zeros((n, size), bool)
    for each in observed:
        if each.columns is not None:
            design[:, layout[each.name]] = each.columns
    for each in (*observed, *rates):
        decay[layout[each.name]], diffuse[0, layout[each.name]] = each.decay, each.diffuse
    loadings, time_weights = np.zeros((len(variances), size)), np.ones((len(variances), n))
    for row, variance in enumerate(variances):
        loadings[row, layout[variance.block]] = variance.loading
        time_weights[row, 0] = variance.initial
    priors, zeros = np.array([each.prior for each in variances]), np.zeros((n, size))
    return Model(
        y=y,
        layout=layout,
        design=design,
        decay=decay,
        names=tuple(each.name for each in variances),
        priors=priors,
        log_variances=priors[:, 0].copy(),
        time_weights=time_weights,
        loadings=loadings,
        extra_variance=zeros,
        diffuse=diffuse,
        mean=zeros,
    )


def with_variance(model: Model, variance: Variance, log_variance: float) -> Model:
    """The model with one more variance component."""
    loading, weights = np.zeros(model.layout.size), np.ones(model.y.size)
    loading[model.layout[variance.block]], weights[0] = variance.loading, variance.initial
    return replace(
        model,
        names=(*model.names, variance.name),
        priors=np.vstack([model.priors, variance.prior]),
        log_variances=np.append(model.log_variances, log_variance),
        time_weights=np.vstack([model.time_weights, weights]),
        loadings=np.vstack([model.loadings, loading]),
    )


def with_regressors(model: Model, columns: FloatArray) -> Model:
    """The model with more regressors, each with a diffuse coefficient."""
    layout, count = model.layout, columns.shape[1]
    end = layout.values

    def widened(array: np.ndarray, value: float) -> np.ndarray:
        filler = np.full((*array.shape[:-1], count), value, array.dtype)
        return np.concatenate([array[..., :end], filler, array[..., end:]], axis=-1)

    blocks = {
        name: slice(own.start + count, own.stop + count) if own.start >= end else own
        for name, own in layout.blocks.items()
    }
    blocks[REGRESSION] = slice(layout.at(REGRESSION), end + count)
    diffuse = widened(model.diffuse, False)
    diffuse[0, end : end + count] = True
    return replace(
        model,
        layout=replace(layout, blocks=blocks, values=end + count, size=layout.size + count),
        design=np.hstack([model.design, columns]),
        decay=widened(model.decay, 1.0),
        loadings=widened(model.loadings, 0.0),
        diffuse=diffuse,
        mean=widened(model.mean, 0.0),
        extra_variance=widened(model.extra_variance, 0.0),
    )
