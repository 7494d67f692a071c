"""One series on one scale, from a first guess to its decomposition."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

import optsmooth.seasonal.structural.events as events
from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.seasonal.results.decomposition import Decomposition, Event, Regression, abrupt_parts
from optsmooth.seasonal.structural.effects import Regressors, effect_columns, select_effects, shrunk
from optsmooth.seasonal.structural.harmonics import Harmonics, solve_harmonics
from optsmooth.seasonal.structural.model import DRIFTS, Waves, build_model, with_effects, with_lead
from optsmooth.seasonal.structural.pattern import share_harmonics
from optsmooth.seasonal.structural.statespace import (
    FREE,
    LEAD,
    LEVEL,
    NOISE_FLOOR,
    SWING,
    Pass,
    settle,
)
from optsmooth.seasonal.structural.tails import reweighted
from optsmooth.seasonal.structural.variances import maximise, neighbours

_MOST_HARMONICS = 400
# A period is long if it has more steps than this, or twice as many in a short series.
_SHORT = 13.5
# Gains in log likelihood. A pattern must gain this much to count as real, and a break this much
# beyond the logarithm of the number of dates. The lead gains about one for each wave by chance.
_PATTERN_COST, _BREAK_COST, _LEAD_COST = 3.5, 3.0, 1.3


@dataclass(frozen=True, eq=False)
class Setup:
    """What a fit needs beside the values."""

    periods: tuple[float, ...]
    search: events.Search
    offered: list[Regressors]
    exog: list[Regressors]
    seasonal: bool = True


class Structural:
    """A fit in progress. The values are ``origin`` + ``unit``·y, so that y has a range near 1."""

    def __init__(self, values: FloatArray, setup: Setup) -> None:
        self.setup, periods, n = setup, setup.periods, values.size
        known = values[~np.isnan(values)]
        self.origin = float(np.median(known))
        self.unit = float(np.ptp(known)) or 1.0
        self.y = (values - self.origin) / self.unit
        limit = 2 * _SHORT if len(periods) == 1 and n <= 1000 else _SHORT
        count = sum(period < limit for period in periods)
        self.slow = periods[-1] if count < len(periods) else None
        periods = periods if setup.seasonal else ()
        shares = share_harmonics(periods, n, _MOST_HARMONICS)
        self.short = Waves(periods[:count], shares[:count])
        self.long = [
            Harmonics(period, share, n, 2 if period == periods[-1] else 4)
            for period, share in zip(periods[count:], shares[count:], strict=True)
            if share.size
        ]
        model = setup.search.start(build_model(self.y, self.short, slow=self.slow))
        self.chosen = list(setup.exog)
        for each in self.chosen:
            model = with_effects(model, each.columns)
        self.fit, self._df = settle(model), 0.0
        self._threshold = events.critical_value(known.size)

    @property
    def scale(self) -> float:
        """The fit's scale, with allowance for what the harmonics have absorbed."""
        return self.fit.scale * self.fit.dof / max(self.fit.dof - self._df, 0.2 * self.fit.dof)

    @property
    def is_exact(self) -> bool:
        """Whether the fit leaves nothing but rounding."""
        return self.fit.scale < 100 * NOISE_FLOOR**2

    def _fit_harmonics(self, first: int = 0) -> None:
        """Refit the long periods. At the start, the ``first`` harmonics are fixed and free."""
        if not self.long:
            return
        for _ in range(6):
            scale = self.scale
            for each in self.long:
                if first:
                    few = first if each is self.long[-1] else None
                    each.variances[0, :few] = FREE * scale
                else:
                    each.learn(self.fit, scale)
            series = solve_harmonics(self.fit, self.long, scale)
            self._df = sum(each.df(self.fit, scale) for each in self.long)
            self.fit = settle(replace(self.fit.model, y=self.y - series))
            # Tolerances follow the scale, so a fit that has just improved a lot is not done.
            if self.scale > scale / 30:
                break

    def _select_effects(self) -> bool:
        before = len(self.chosen)
        strict = self.slow is not None
        self.fit, self.chosen = select_effects(
            self.fit, self.setup.offered, self.chosen, strict=strict
        )
        return len(self.chosen) > before

    def sketch(self) -> float:
        """A rough fit with the gross events. Returns its log evidence for the values as given."""
        search = self.setup.search
        daily = bool(self.setup.offered) and self.setup.periods[-1] > 200
        # With all its harmonics, a yearly pattern would smear a fixed holiday over its neighbours.
        self._fit_harmonics(first=26 if daily else _MOST_HARMONICS)
        if self.slow is not None:
            self.fit = maximise(self.fit, tolerance=1.0)
        self._select_effects()
        self.fit = search.enter(self.fit, self._threshold + 1.5)
        self._fit_harmonics()
        self.fit = maximise(self.fit, tolerance=0.3)
        return self.evidence()

    def evidence(self) -> float:
        """The log posterior in the values' own units, less a price for each parameter."""
        fit, seen = self.fit, int(self.fit.seen.sum())
        free = seen - fit.dof
        price = events.count_events(fit.model) * math.log(seen) + self._df
        proper = fit.log_posterior + free * (0.5 * math.log(FREE / fit.scale) - 2.0)
        return proper - price - seen * math.log(self.unit)

    def _find_breaks(self) -> None:
        search = self.setup.search
        if not self.fit.model.layout.waves:
            return
        for step, kind in search.named:
            if kind == "seasonal_break":
                spread = events.break_spread(self.fit)
                self.fit = maximise(settle(events.with_break(self.fit.model, step, spread)))
        price = math.log(self.y.size) + _BREAK_COST
        while "seasonal_break" in search.kinds:
            # Fast drift and outliers can both stand in for a break, so it is sought without them.
            model = self.fit.model
            drifting = np.isin(model.names, DRIFTS)
            calm = np.minimum(
                model.sizes,
                np.mean((model.sizes - model.priors[:, 0])[~drifting]) + model.priors[:, 0] - 1,
            )
            trial = Pass(replace(model, sizes=np.where(drifting, calm, model.sizes)))
            spread = events.break_spread(trial)
            evidence = search.break_evidence(trial, spread)
            step = int(evidence.argmax())
            if not evidence[step] > price:
                return
            before, kept = self.evidence(), self.fit
            broken = settle(search.clear(events.with_break(trial.model, step, spread)))
            self.fit = maximise(search.enter(broken, self._threshold + 1.5), tolerance=0.3)
            clear = all(
                each.t > self._threshold + 1
                for each in events.break_events(self.fit)
                if each.step == step
            )
            if self.evidence() < before + price or not clear:
                self.fit = kept
                return

    def refine(self) -> None:
        """Alternate between the abrupt parts and the gradual ones."""
        search, threshold = self.setup.search, self._threshold
        self._find_breaks()
        for turn in range(4):
            before = self.fit.model.free
            self._fit_harmonics()
            added = self._select_effects()
            if not turn and events.count_events(self.fit.model):
                # Events that were found under rough variances are found afresh.
                self.fit = settle(search.clear(self.fit.model))
            self.fit = search.prune(search.enter(self.fit, threshold), threshold - 0.2)
            if turn and not added and np.array_equal(before, self.fit.model.free):
                break
            self.fit = maximise(self.fit, tolerance=0.1)
        self.fit = search.promote(self.fit, threshold)
        if search.kinds and not self.is_exact:
            self.fit = maximise(Pass(reweighted(self.fit)), tolerance=0.1)
        self._fit_harmonics()
        if self.chosen:
            self.fit = Pass(shrunk(self.fit, self.chosen))

    def is_seasonal(self) -> bool:
        """Whether the data show a pattern at any of the periods."""
        # The noise is estimated after the harmonics have taken their share, which flatters them.
        long = any(each.evidence > 2 * _PATTERN_COST for each in self.long)
        return long or self._waves_are_real()

    def _waves_are_real(self) -> bool:
        """A likelihood ratio against no waves, unless the last pattern leaves no doubt."""
        fit, model = self.fit, self.fit.model
        wave = model.layout.wave
        if not model.layout.waves:
            return False
        last = fit.states[-1, wave]
        if last @ np.linalg.solve(fit.last_cover[wave, wave], last) > 100 * fit.scale:
            return True
        free, extra = model.free.copy(), model.extra.copy()
        free[0, wave] = extra[:, wave] = False
        drifting = np.isin(model.names, DRIFTS)[:, None]
        plain = replace(model, free=free, extra=extra, mean=model.mean * free)
        null = maximise(settle(replace(plain, loadings=model.loadings * ~drifting)), tolerance=0.1)
        power = np.mean(fit.states[:, wave] ** 2) / fit.scale
        extra = model.extra.copy()
        extra[0, wave] = power * self.short.shares()[0]
        return (
            settle(replace(plain, extra=extra)).log_posterior - null.log_posterior > _PATTERN_COST
        )

    def _trend(self, level: FloatArray, found: list[Event]) -> FloatArray:
        """Beside a long period, movements of under a third of a cycle count as irregular."""
        if self.slow is None:
            return level
        shifts, n = abrupt_parts(found, level.size)["shift"], level.size
        structure = Differences(n, 2)
        stiffness, slope = np.zeros((2, structure.size))
        stiffness[:n], stiffness[structure.order(2)] = 1.0, (self.slow / (6 * np.pi)) ** 4
        slope[:n] = shifts - level
        structure.factor(stiffness)
        return structure.solve(slope)[:n] + shifts

    def _close_models(self) -> tuple[FloatArray, FloatArray]:
        """The weights and the smoothed values of the models that the data cannot tell apart."""
        fit, layout = self.fit, self.fit.model.layout
        fits, weights = neighbours(fit, 12 if self.slow is None and self.y.size < 1000 else 0)
        if layout.waves > 1 and not self.is_exact:
            led = maximise(Pass(with_lead(fit)), tolerance=0.1)
            gain = led.log_likelihood - fit.log_likelihood - _LEAD_COST * layout.waves
            share = (1 + math.tanh(gain / 4)) / 2
            fits, weights = [*fits, led], np.append(weights * (1 - share), share)
        states = np.array([each.states[:, : layout.values] for each in fits])
        for each, own in zip(fits, states, strict=True):
            own[:, layout.wave] += np.outer(own[:, LEAD], each.model.lead)
        return weights, states

    def decomposition(self, multiplicative: bool, is_seasonal: bool) -> Decomposition:
        """The parts, averaged over the uncertainty in the variances, in the values' own units."""
        fit, unit = self.fit, self.unit
        model, layout = fit.model, fit.model.layout
        probes = np.zeros((2, layout.values))
        probes[0, [LEVEL, SWING] if self.slow is None else LEVEL] = 1
        probes[1, layout.wave] = probes[1, layout.effect] = 1
        weights, each_states = self._close_models()
        states = np.tensordot(weights, each_states, 1)
        doubt = np.tensordot(weights, (((each_states - states) * model.design) @ probes.T) ** 2, 1)
        variances = Pass(model, probes).probe_variances() * (self.scale / fit.scale) + doubt
        for harmonics in self.long:
            variances[:, 1] += harmonics.uncertainty(fit, self.scale)
        patterns = self.short.patterns(states[:, layout.wave]) + [
            each.pattern() for each in self.long
        ]
        found = sorted(events.simple_events(fit) + events.break_events(fit))
        regressions = []
        for each, columns in zip(self.chosen, effect_columns(model, self.chosen), strict=True):
            errors = events.estimates(fit, 0, columns)[1]
            basis = unit * each.basis
            spread = np.sqrt(basis**2 @ errors**2)
            regressions.append(Regression(each.effect, basis @ states[-1, columns], spread))
        usual = np.median(1 / fit.information[fit.seen, layout.noise].clip(1e-12))
        extra = fit.variance[:, layout.noise] - fit.variance[:, layout.noise].min()
        counts = usual / (usual + extra) * ~model.free[:, layout.noise]
        surprises = fit.innovation * np.sqrt(fit.precision / fit.scale)
        deviations = unit * np.sqrt(self.scale * np.exp(model.sizes) * model.loadings.max(axis=1))
        return Decomposition(
            multiplicative=multiplicative,
            is_seasonal=is_seasonal,
            trend=self.origin + unit * self._trend(states @ probes[0], found),
            patterns=[replace(each, amplitudes=unit * each.amplitudes) for each in patterns],
            weights=counts * fit.seen,
            events=[event._replace(size=unit * event.size) for event in found],
            regressions=regressions,
            variances=dict(zip(("trend", "seasonal"), unit**2 * variances.T, strict=True)),
            innovations=np.where(
                fit.precision > 100 / FREE, surprises * (not self.is_exact), np.nan
            ),
            amounts=dict(zip(model.names, deviations.tolist(), strict=True)),
        )
