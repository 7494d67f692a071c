"""A long fit shows what it is doing, if someone is watching."""

import sys
import time

import pandas as pd
import pytest
from numba.core.event import trigger_event

from optsmooth import OptimalSmoother, SeasonalAdjuster, VariationAdjuster, datasets
from optsmooth.cli import main
from optsmooth.series import progress

GAS = datasets.load("uk_gas")[:40]


@pytest.fixture
def screen(capsys, monkeypatch):
    """Makes every fit count as long. Calling it makes standard error a terminal."""
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    return lambda: monkeypatch.setattr(sys.stderr, "isatty", lambda: True)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (SeasonalAdjuster(), ("Adjusting: 00:", "final estimates")),
        (VariationAdjuster(), ("Adjusting: 00:", "within the budgets")),
        (OptimalSmoother(), ("Smoothing: 00:", "solving")),
    ],
)
def test_a_long_fit_shows_its_stage_and_then_clears_the_line(estimator, words, screen, capsys):
    estimator.fit(GAS)
    assert capsys.readouterr().err == ""
    screen()
    estimator.fit(GAS)
    shown = capsys.readouterr().err
    assert all(word in shown for word in words)
    assert "\n" not in shown
    assert shown.split("\r")[-2].isspace()


def test_a_short_fit_shows_nothing(screen, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 3600)
    screen()
    OptimalSmoother(0.5).fit(GAS)
    assert capsys.readouterr().err == ""


def waits_for(words, capsys):
    """Whether they appear on standard error within half a minute."""
    shown, deadline = "", time.monotonic() + 30
    while words not in shown and time.monotonic() < deadline:
        time.sleep(0.01)
        shown += capsys.readouterr().err
    return words in shown


def test_a_notebook_is_watched_and_the_line_is_redrawn_meanwhile(screen, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(progress, "_REDRAW", 0.01)
    with progress.showing_fit("Waiting"):
        progress.announce("second stage")
        assert waits_for("second stage", capsys)


def test_a_batch_shows_only_its_own_bar(screen, capsys):
    screen()
    frame = pd.DataFrame({"a": GAS, "b": GAS})
    frame.optsmooth.smooth()
    shown = capsys.readouterr().err
    assert "2/2" in shown
    assert "Smoothing" not in shown
    frame.optsmooth.smooth(progress=False)
    assert capsys.readouterr().err == ""


def test_the_quiet_flag(screen, capsys):
    screen()
    assert main(["smooth", "nile", "-q"]) == 0
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    "showing", [lambda: progress.showing_fit("Waiting"), lambda: progress.showing_count(3, "auto")]
)
def test_a_wait_for_the_compiler_is_named(showing, screen, capsys):
    screen()
    with showing(), trigger_event("numba:compile"):
        assert waits_for("compiling for first use", capsys)
