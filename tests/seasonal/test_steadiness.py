"""Choices near their thresholds fade in, so that a small change in the data revises little."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from optsmooth import SeasonalAdjuster
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.fitting.plan import Specification, make_plan
from optsmooth.seasonal.scales import Additive
from optsmooth.statespace.filtering import filter_diffuse

STEPS = np.arange(144)
WAVE = 8 * np.sin(2 * np.pi * STEPS / 12) + 3 * np.cos(4 * np.pi * STEPS / 12)
NOISE = np.random.default_rng(0).normal(size=144)


def fit(values, **options):
    series = pd.Series(values, pd.date_range("2010", periods=len(values), freq="MS"))
    return SeasonalAdjuster(**options).fit(series)


def either_side(build, choice, low, high):
    """The fits just before and just after the ``choice`` changes, as a parameter grows."""
    first = choice(fit(build(low)))
    assert choice(fit(build(high))) != first
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if choice(fit(build(middle))) == first else (low, middle)
    return fit(build(low)), fit(build(high))


def distance(one, other):
    return np.sqrt(np.mean((one.adjusted - other.adjusted) ** 2))


def growing(power, slope=0.4):
    level = 100 + slope * STEPS
    return level + (WAVE + NOISE) * (level / 130) ** power


def test_the_scale_fades_from_one_model_to_the_other():
    before, after = either_side(growing, lambda each: each.model, 0, 1)
    pure = [fit(before.observed.to_numpy(), model=each.model) for each in (before, after)]
    assert distance(before, after) < 0.2 * distance(*pure)
    for each in pure:
        assert distance(before, each) == pytest.approx(distance(*pure) / 2, rel=0.25)
    for each in (before, after):
        assert distance(each.freeze().fit(each.observed), each) < 0.2 * distance(*pure)


@pytest.mark.parametrize(("power", "model"), [(0, "additive"), (1, "multiplicative")])
def test_a_clear_scale_is_used_alone(power, model):
    values = growing(power, slope=1.5)
    assert distance(fit(values), fit(values, model=model)) < 1e-9


def test_the_origin_of_a_regressor_does_not_reach_the_pattern():
    regressor = np.random.default_rng(1).normal(size=144)
    values = 100 + WAVE + NOISE + regressor
    centred, remote = (
        SeasonalAdjuster(12).fit(values, exog=regressor + origin) for origin in (0, 50)
    )
    assert np.std(centred.adjusted - remote.adjusted) < 0.01


def test_the_evidence_depends_only_on_the_ratios_of_the_variances():
    one = make_plan(WAVE + NOISE, Additive(), Specification((12,), EventSearch((), ()))).start()
    before = one.log_evidence() - one.model.log_prior()
    raised = replace(one.model, log_variances=one.model.log_variances + 1)
    one = one.with_filter(filter_diffuse(raised))
    assert one.log_evidence() - one.model.log_prior() == pytest.approx(before, abs=0.05)


def test_a_break_fades_in():
    def broken(size):
        return WAVE + NOISE + size * (STEPS >= 80) * np.cos(6 * np.pi * STEPS / 12)

    before, after = either_side(broken, lambda each: "seasonal_break" in {*each.events.kind}, 0, 6)
    date = after.events.query("kind == 'seasonal_break'")["date"].iloc[0]
    named = fit(after.observed.to_numpy(), events=[(date, "seasonal_break")])
    assert distance(before, after) < 0.3 * distance(before, named)
    assert distance(after.freeze().fit(after.observed), after) < 0.3 * distance(before, named)


def test_a_turbulent_stretch_counts_for_less():
    turbulent = (STEPS >= 110) & (STEPS < 124)
    results = fit(WAVE + NOISE * np.where(turbulent, 6, 1))
    assert results.weights[turbulent].median() < 0.5
    assert results.weights[:90].median() > 0.95
    assert np.sqrt(np.mean((results.seasonal - WAVE) ** 2)) < 0.45


def test_one_spike_is_no_turbulence():
    results = fit(WAVE + NOISE + 30 * (STEPS == 100))
    assert results.weights.iloc[[98, 99, 101, 102]].min() > 0.8
