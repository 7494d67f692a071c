"""The events as a component. Each is a diffuse disturbance of the noise, level or transient."""

from __future__ import annotations

import math
from dataclasses import dataclass

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.events.table import count_events, listed_events
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.state import Component, Contribution, Fit
from optsmooth.seasonal.fitted.decomposition import SHOCK_DECAY
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.model import Block, Model, Variance

# While the variances are rough, an event's t must pass the threshold by this much.
_GROSS_MARGIN = 1.5


@dataclass(frozen=True, eq=False)
class Events(Component):
    """The events that the user named, and those that the ``search`` finds."""

    search: EventSearch

    def states(self, n: int) -> tuple[list[Block], list[Variance]]:
        return [Block("transient", SHOCK_DECAY)], []

    def imposed_on(self, model: Model) -> Model:
        return self.search.gradual(model)

    def estimate(self, fit: Fit, afresh: bool = True) -> Fit:
        noise = fit[Noise]
        fit = fit.with_filter(
            self.search.select(fit.filtered, noise.thresholds(fit), afresh=afresh)
        )
        return fit.with_filter(self.search.prune(fit.filtered, noise.thresholds(fit)))

    def gross(self, fit: Fit, filtered: FilterResult | None = None) -> Fit:
        """The fit with just the events that are plain under rough variances: its own, or these."""
        thresholds = fit[Noise].thresholds(fit) + _GROSS_MARGIN
        return fit.with_filter(self.search.select(filtered or fit.filtered, thresholds))

    def cost(self, fit: Fit) -> float:
        """An event's date was chosen from all the dates."""
        return count_events(fit.model) * math.log(fit.filtered.nobs)

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        noise, events = fit[Noise], []
        for each in listed_events(fit.filtered):
            size = fit.unit * each.size
            size = noise.spike_size(each.step, size) if each.kind == "spike" else size
            # What stood for a zero has a t of its own. That of a fall by all is one over the error.
            t = -abs(each.t / each.size) / fit.unit if each.step in noise.zeros else each.t
            events.append(each._replace(size=size, t=t))
        return Contribution(events=events)
