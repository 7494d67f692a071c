"""Values beyond the sample, as further steps of the fit's filter."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.fitted.adjustment import Adjustment, Pieces, own_part
from optsmooth.seasonal.fitted.decomposition import (
    SHOCK_DECAY,
    TREND_CUTOFF,
    Event,
    critical_value,
)
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.series.sample import Sample
from optsmooth.statespace.histories import LEAST_RATIO, MEAN, Dynamics
from optsmooth.statespace.tracking import Beam, Readings, track

# The events that are the filter's outliers, jumps and pulses.
_KINDS = ("spike", "shift", "shock")
# What each costs, over the square of the threshold. Where they explain as much, it is a spike.
_COSTS = np.array([1.0, 1.05, 1.1])
# A trend goes at most this share of the way to the filter's level in a step, so it has no jump.
_QUICKEST_PACE = 0.5
# A smoother that cannot look ahead halves a wave whose angle a step is about twice its pace.
_STIFF_PACE = 0.5
# Most shifts that are only hours old will pass, so the trend takes one up over this many days.
_SHIFT_DAYS = 0.5


class Given(NamedTuple):
    """Some rows in time order, with the factors' pieces and what scaling those adds to the trend.

    Attributes
    ----------
    usable : numpy.ndarray
        Whether each row may inform the filter.
    kinds : collection of str
        The events to look for.
    fringe : numpy.ndarray
        Whether each row is at the edge of a closed season, where a zero is a closing time too.
    """

    steps: IntArray
    pieces: Pieces
    level: FloatArray
    usable: BoolArray
    kinds: Collection[str]
    fringe: BoolArray

    @classmethod
    def of(
        cls, factors: Factors, rows: Sample, excluded: BoolArray, kinds: Collection[str]
    ) -> Given:
        """What the factors say of these rows, whatever their values."""
        zeros, steps = factors.parts.zeros, rows.steps
        running, fringe = ~zeros.idle_at(steps), zeros.fringe_at(steps)
        # The level must not depend on the fringe, or restoring could not tell which was closed.
        usable = running & ~excluded & ~fringe
        return cls(
            steps, *factors.pieces_and_level(steps, rows.exog), usable, kinds, fringe & running
        )

    def closed_where(self, zero: BoolArray) -> Given:
        """The same rows, of which those in the fringe are closed if they are zero."""
        if not (closed := self.fringe & zero).any():
            return self
        return self._replace(
            pieces=self.pieces | {"closed": np.where(closed, -np.inf, self.pieces["closed"])}
        )

    def part(self, rows: slice | BoolArray) -> Given:
        """Some of the rows."""
        pieces = {name: each[rows] for name, each in self.pieces.items()}
        return Given(
            self.steps[rows],
            pieces,
            self.level[rows],
            self.usable[rows],
            self.kinds,
            self.fringe[rows],
        )


class Followed(NamedTuple):
    """The outlook after some rows, and what was known at each as it came.

    Attributes
    ----------
    trend : numpy.ndarray
        With its shifts, and with no correction for totals.
    effects : dict
        The ``spike``, ``shift`` and ``shock``, of the events since the beam began.
    settled : list of Event
        Those that later values can no longer change.
    """

    outlook: Outlook
    trend: FloatArray
    effects: Pieces
    weights: FloatArray
    settled: list[Event]


def begun(outlook: Outlook, trend: float, slope: float) -> Outlook:
    """The outlook with a beam, whose trend goes on from this value with this slope."""
    level = outlook.states_that_keep(1.0) @ outlook.state
    mean = level + (outlook.restraint.gap if outlook.restraint else 0.0)
    averages = np.array([trend, slope, mean])
    beam = Beam.of(outlook.state, outlook.covariance, averages, outlook.volatility, outlook.step)
    return replace(outlook, beam=beam)


def at_the_end(adjustment: Adjustment) -> Outlook:
    """The outlook at the last value, with a beam that carries on the published trend."""
    outlook, sample, parts = adjustment.outlook, adjustment.sample, adjustment.factors.parts
    if outlook.beam is not None:
        return outlook
    # In a file of version 1, the outlook is past any empty rows at the end.
    outlook = replace(outlook, step=sample.last_step)
    if (step := outlook.step) < parts.trend.size:
        shift = sum(each.size for each in parts.events if each[:2] == (step, "shift"))
        return begun(outlook, parts.trend[step], parts.trend[step] - parts.trend[step - 1] - shift)
    # Such a file may also have appended rows, of whose trend it has only what was published.
    row = slice(sample.published - 1, sample.published)
    trend = adjustment.uncorrected_trend[row] - adjustment.factors.level(sample.steps[row])
    is_idle = adjustment.series["trend"][row][0] == 0
    return begun(outlook, outlook.state[0] if is_idle else trend[0], outlook.state[outlook.slope])


def unsettled(beam: Beam) -> list[Event]:
    """The events in the latest values, as the likeliest history has them."""
    histories = beam.histories
    return _events(
        np.column_stack([beam.steps, histories.kinds[0], histories.sizes[0], histories.t[0]])
    )


def _events(table: FloatArray) -> list[Event]:
    rows = table[table[:, 1] > 0].tolist()
    return [Event(int(step), _KINDS[int(kind) - 1], size, t) for step, kind, size, t in rows]


def _pace(outlook: Outlook, longest: float) -> float:
    """The share of its distance from the filter's level that the trend makes up in a step."""
    if outlook.states_that_keep(1.0).sum() > 1:
        return _QUICKEST_PACE
    # With no lasting cycle the trend is the stiff one, and must not follow quicker waves than that.
    return min(_STIFF_PACE * 2 * math.pi * TREND_CUTOFF / longest, _QUICKEST_PACE)


def _dynamics(adjustment: Adjustment, outlook: Outlook, kinds: Collection[str]) -> Dynamics:
    is_noise, pace = outlook.states_that_keep(0.0), _pace(outlook, adjustment.sample.periods[-1])
    threshold = critical_value(int(np.count_nonzero(adjustment.factors.parts.weights)))
    memory = outlook.restraint.memory if outlook.restraint else 1.0
    uptake = 1 / max(_SHIFT_DAYS * (adjustment.sample.grid.per_day or 0), 1)
    return Dynamics(
        design=np.array(outlook.design),
        transition=np.array(outlook.transition, order="C"),
        disturbance=outlook.calm * (1 - is_noise),
        signal=outlook.states_that_keep(1.0),
        # This is Brown's choice for Holt's slope, under which the trend does not oscillate.
        paces=np.array([pace, (1 - math.sqrt(1 - pace)) ** 2, 1 / memory, uptake]),
        disturbed=np.array([0, 0, outlook.states_that_keep(SHOCK_DECAY).argmax()]),
        decays=np.array([0.0, 1.0, SHOCK_DECAY]),
        penalties=np.where([kind in kinds for kind in _KINDS], threshold**2 * _COSTS, np.inf),
        noise=float(outlook.calm @ is_noise),
        dispersion=float(adjustment.scale.counting_variance(np.ones(1))[0]),
    )


def follow(
    adjustment: Adjustment,
    outlook: Outlook,
    given: Given,
    values: FloatArray,
    shares: FloatArray | None = None,
) -> Followed:
    """Take values into an outlook that has a beam.

    If there are ``shares``, each value still lacks that share of the trend, as in
    :meth:`Scale.before_level`.
    """
    assert outlook.beam is not None
    scale, model, steps = adjustment.scale, _dynamics(adjustment, outlook, given.kinds), given.steps
    seasonal = own_part(given.pieces, steps.size)
    quiet = scale.quiet(seasonal)
    values = values if shares is not None and shares.any() else adjustment.as_read(values)
    # The second of two rows on one step, where the clocks went back, is passed over.
    is_new = steps > np.maximum.accumulate(np.append(outlook.step, steps[:-1]))
    informs = given.usable & is_new & np.isfinite(seasonal + values) & scale.admits(values)
    seen, zeros = np.where(informs, values, np.nan), np.zeros(steps.size, bool)
    if not model.dispersion:
        seen = np.where(quiet, np.nan, scale.link(seen))
        zeros = np.isinf(seen)
    readings = Readings(
        steps=np.array(steps, np.int64),
        values=np.where(zeros, np.nan, seen),
        offsets=np.where(informs, seasonal + given.level, 0.0),
        # A zero out of the blue is a closure, and says nothing of the level to come.
        may_last=(values != 0) | (quiet & (model.dispersion > 0)),
        lagged=quiet,
        feedback=np.zeros(steps.size) if shares is None else shares * scale.factor(given.level),
    )
    beam, found = track(model, outlook.beam, outlook.step, readings)

    effects, settled = dict(zip(_KINDS, found.effects.T, strict=True)), _events(found.settled)
    if "spike" in given.kinds and zeros.any():
        size, t = math.log(LEAST_RATIO), -1 / math.sqrt(model.noise + model.disturbance.sum())
        effects["spike"][zeros] = size
        settled += [Event(step, "spike", size, t) for step in steps[zeros].tolist()]
    weights = ~np.isnan(readings.values) & (effects["spike"] == 0)
    return Followed(
        _after(outlook, beam, int(steps.max(initial=outlook.step))),
        found.levels + given.level,
        effects,
        weights.astype(float),
        settled,
    )


def _after(outlook: Outlook, beam: Beam, step: int) -> Outlook:
    """The outlook of the likeliest history."""
    histories, restraint = beam.histories, outlook.restraint
    state = histories.states[0, :-1]
    if restraint is not None:
        level = outlook.states_that_keep(1.0) @ state
        restraint = replace(restraint, gap=float(histories.averages[0, MEAN] - level))
    covariance = histories.covariances[0, :-1, :-1]
    return replace(
        outlook, state=state, covariance=covariance, step=step, restraint=restraint, beam=beam
    )
