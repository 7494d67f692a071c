"""A new component or scale needs only its own class, and one line where they are listed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from optsmooth import OptimalSmoother, SeasonalAdjuster, VariationAdjuster
from optsmooth.calendar import read_calendar
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.state import Component, Contribution
from optsmooth.seasonal.components.trend import hodrick_prescott
from optsmooth.seasonal.fitted.decomposition import KINDS
from optsmooth.seasonal.fitted.pattern import Pattern, waves
from optsmooth.seasonal.fitting import plan
from optsmooth.seasonal.scales import MODELS, Additive, Counts, Scale
from optsmooth.series.grid import place
from optsmooth.statespace.model import Block, Prior, Variance

STEPS, NOISE = np.arange(192), np.random.default_rng(0).normal(size=192)
SEASON = 8 * np.sin(2 * np.pi * STEPS / 12)
MOON = 7.4


@pytest.fixture
def adding(monkeypatch):
    listed = plan._components
    return lambda new: monkeypatch.setattr(plan, "_components", lambda *each: (new, *listed(*each)))


@dataclass(frozen=True, eq=False)
class Rebound(Component):
    """Noise that swings to the other side at each step."""

    def states(self, n):
        return [Block("rebound", decay=-0.9)], [Variance("rebound", "rebound", Prior(0, 0.5))]


@dataclass(frozen=True, eq=False)
class Tide(Component):
    """One fixed wave, by generalised least squares."""

    amplitude: complex = 0j
    subtracted: np.ndarray | float = 0.0
    df: float = 2.0

    def estimate(self, fit, afresh=True):
        columns = waves(np.arange(fit.y.size), np.array([1]), MOON).conj().view(float)
        weighted = np.array([fit.filtered.solve(each) for each in columns.T])
        sizes = np.linalg.solve(weighted @ columns, weighted @ (fit.model.y + self.subtracted))
        return fit.with_component(
            replace(self, amplitude=complex(*sizes), subtracted=columns @ sizes)
        )

    def contribution(self, fit, states):
        amplitudes = np.array([[fit.unit * self.amplitude]])
        return Contribution(patterns=[Pattern(MOON, np.array([1]), amplitudes)])


def test_a_component_with_states_is_estimated_and_forecast(adding):
    values = 50 + SEASON + lfilter([1], [1, 0.9], NOISE)
    adding(Rebound())
    results = SeasonalAdjuster(12, model="additive").fit(values)
    assert results.amounts["rebound"] == pytest.approx(1, rel=0.2)
    ahead = results.forecast(4) - 50 - SEASON[:4]
    assert_allclose(ahead, results.resid[-1] * (-0.9) ** np.arange(1, 5), atol=0.8)


def test_a_component_that_is_subtracted_is_removed_and_projected(adding):
    values = pd.Series(50 + SEASON + 3 * np.cos(2 * np.pi * STEPS / MOON + 1) + 0.3 * NOISE)
    adding(Tide())
    results = SeasonalAdjuster(12, model="additive").fit(values[:168])
    assert results.components["seasonal_7.4"].max() == pytest.approx(3, rel=0.05)
    assert results.transform(values[168:]).std() < 0.4


@dataclass(frozen=True)
class Root(Scale):
    name = identifier = "root"

    def link(self, values):
        return np.sqrt(values)

    def inverse(self, linked):
        return linked**2

    def slope(self, values):
        return 2 * np.sqrt(values)


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster, VariationAdjuster])
def test_a_scale_needs_only_its_link(adjuster, monkeypatch):
    monkeypatch.setitem(MODELS, "root", Root)
    roots = 30 + 0.2 * STEPS + SEASON + NOISE
    ours = adjuster(12, model="root").fit(roots[:180] ** 2).append(roots[180:] ** 2)
    plain = adjuster(12, model="additive").fit(roots[:180]).append(roots[180:])
    assert_allclose(ours.adjusted, plain.adjusted**2, rtol=1e-5)
    assert_allclose(ours.forecast(6), plain.forecast(6) ** 2, rtol=1e-5)


@pytest.mark.parametrize("scale", [Additive(), Counts()])
def test_no_stage_changes_the_fit_that_it_is_given(scale):
    days = pd.date_range("2021", periods=800)
    means = 20 + 5 * (days.day_of_week > 4) + 6 * np.cos(2 * np.pi * days.day_of_year / 365)
    values = np.random.default_rng(0).poisson(means * np.where(days.day == 1, 2, 1)).astype(float)
    pooled = read_calendar("auto", place(days)[0], "DE")
    specification = plan.Specification((7, 365.2425), EventSearch(KINDS, ()), pooled=pooled, week=7)
    made = plan.make_plan(values, scale, specification)
    fit = made.start()
    for stage in (*made.rough_stages, *made.fine_stages):
        first, fit = stage(fit), stage(fit)
        assert_array_equal(first.filtered.states, fit.filtered.states)
        assert_allclose(fit.model.y + sum(each.subtracted for each in fit.components), fit.y)


@pytest.mark.parametrize("penalty", [1.0, 1e5, 5e10, 6e17])
def test_the_filter_gives_the_hodrick_prescott_trend(penalty):
    walk = np.random.default_rng(0).normal(size=50_000).cumsum() / 300
    expected = OptimalSmoother(order=2, norm=2, penalty=penalty).fit(walk).smoothed
    assert_allclose(hodrick_prescott(walk, penalty), expected, atol=1e-5)
