"""The long periods as a component, with the changes of known form in any pattern."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.long_periods.expansion import Expansion, solve_expansions
from optsmooth.seasonal.components.long_periods.harmonics import Harmonics
from optsmooth.seasonal.components.long_periods.modulation import Enveloped, Jump, Modulation
from optsmooth.seasonal.components.long_periods.peaks import Peaks
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.components.state import Component, Contribution, Fit
from optsmooth.seasonal.fitted.decomposition import Event
from optsmooth.seasonal.fitted.pattern import Pattern
from optsmooth.statespace.model import DIFFUSE

# A period changes with the time of year if a year holds this many of its cycles, as it does weeks.
_CYCLES_TO_MODULATE = 40
# Tolerances follow σ², so the harmonics are solved again if it has fallen by this factor.
_COLLAPSE, _MOST_ROUNDS = 30, 6

Kind = TypeVar("Kind", bound=Expansion)


def modulations(
    short: ShortPeriods, long: list[Harmonics], n: int, year: float
) -> list[Modulation]:
    """The change over the longest period of each that is much shorter."""
    found, first = [], 0
    for period, own in zip(short.periods, short.harmonics, strict=True):
        cosines = first + 2 * np.arange(own.size)
        first += 2 * own.size - int(2 * own.max(initial=0) == period)
        if own.size and _CYCLES_TO_MODULATE * period < year:
            found.append(Modulation.of(period, own, n, year, cosines))
    for each in long:
        if _CYCLES_TO_MODULATE * each.period < year and float(each.period).is_integer():
            found.append(Modulation.of(each.period, each.harmonics, n, year, each))
    return found


@dataclass(frozen=True, eq=False)
class LongPeriods(Component):
    """Expansions that are solved together: the patterns, their peaks and modulations, and jumps.

    ``sketched`` is how many harmonics the longest pattern has while nothing else is known.
    """

    expansions: tuple[Expansion, ...]
    sketched: int
    subtracted: FloatArray | float = 0.0
    df: float = 0.0

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        """The expansions of one kind."""
        return [each for each in self.expansions if isinstance(each, kind)]

    def _drift(self, period: float) -> Harmonics | None:
        return next((each for each in self.of_kind(Harmonics) if each.period == period), None)

    def changed(self, kind: type[Kind], change: Callable[[Kind], Kind]) -> LongPeriods:
        """With a change to each expansion of one kind."""
        expansions = (change(each) if isinstance(each, kind) else each for each in self.expansions)
        return replace(self, expansions=tuple(expansions))

    def with_variances(self, fit: Fit, which: Callable[[Expansion], bool]) -> LongPeriods:
        """With the variances of some expansions estimated again."""
        sigma2 = fit.sigma2
        expansions = (
            each.estimated(fit.filtered, sigma2, self._drift(each.period)) if which(each) else each
            for each in self.expansions
        )
        return replace(self, expansions=tuple(expansions))

    def follow(self, fit: Fit) -> Fit:
        """Estimate the coefficients again, with the variances as they stand."""
        sigma2 = fit.sigma2
        expansions, subtracted = solve_expansions(fit.filtered, self.expansions, sigma2)
        df = sum(each.df(fit.filtered, sigma2) for each in expansions)
        return fit.with_component(
            replace(self, expansions=expansions, subtracted=subtracted, df=df)
        )

    def sketch(self, fit: Fit) -> Fit:
        """With nothing to learn variances from yet, the patterns are fixed and not shrunk."""
        longest = self.of_kind(Harmonics)[-1].period

        def solve(fit: Fit) -> Fit:
            def unshrunk(each: Harmonics) -> Harmonics:
                count = self.sketched if each.period == longest else None
                return each.with_variance(max(DIFFUSE * fit.sigma2, 1.0), 0, count)

            return fit[LongPeriods].changed(Harmonics, unshrunk).follow(fit)

        return _until_settled(solve, fit)

    def estimate(self, fit: Fit, afresh: bool = True) -> Fit:
        """Estimate the variances, and then the coefficients."""

        def solve(fit: Fit) -> Fit:
            long = fit[LongPeriods].with_variances(fit, lambda each: True)
            # Shrinking could only spoil an exact fit.
            return fit.with_component(long) if fit.is_exact else long.follow(fit)

        return _until_settled(solve, fit)

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        scaled = [
            replace(each, coefficients=fit.unit * each.coefficients) for each in self.expansions
        ]
        errors = (each.uncertainty(fit.filtered, fit.sigma2) for each in self.expansions)
        variance = fit.unit**2 * sum(errors, np.zeros(fit.y.size))
        return Contribution(
            patterns=[each.pattern() for each in scaled if isinstance(each, Harmonics)],
            changes=[
                partial(_changed, each) for each in scaled if isinstance(each, Enveloped | Peaks)
            ],
            events=self._breaks(fit),
            variance=variance,
            steady_variance=float(variance[-1]),
        )

    def _breaks(self, fit: Fit) -> list[Event]:
        """The breaks, with the root mean square of the change in all the patterns."""
        events, jumps = [], self.of_kind(Jump)
        for step in sorted({each.step for each in jumps}):
            own = [each for each in jumps if each.step == step]
            size = fit.unit * math.sqrt(sum(each.mean_square() for each in own))
            chi_square = sum(
                each.chi_square(fit.filtered, fit.sigma2, self._drift(each.period)) for each in own
            )
            events.append(Event(step, "seasonal_break", size, math.sqrt(chi_square)))
        return events


def _changed(change: Enveloped | Peaks, pattern: Pattern) -> Pattern:
    return change.added_to(pattern) if pattern.period == change.period else pattern


def _until_settled(solve: Callable[[Fit], Fit], fit: Fit) -> Fit:
    for _ in range(_MOST_ROUNDS):
        before, fit = fit.sigma2, solve(fit)
        if fit.sigma2 > before / _COLLAPSE:
            break
    return fit
