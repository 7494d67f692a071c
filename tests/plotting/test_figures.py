"""Plots and reports."""

import html
import os
import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from optsmooth import InputError, LpRegression, OptimalSmoother, SeasonalAdjuster, datasets

NAME = "<script>alert(1)</script> $x^$ & Цена"
GAS = datasets.load("uk_gas").rename(NAME)
FITS = {
    "smoothing": lambda: OptimalSmoother(order=2, bounds=(0, np.inf)).fit(GAS),
    "adjustment": lambda: SeasonalAdjuster(exclude=[(GAS.index[5], "1961-09")]).fit(GAS[:60]),
    "regression": lambda: LpRegression(GAS, GAS.shift(4).rename(f"{NAME}!"), quantile=0.7).fit(),
}


@pytest.fixture(scope="module", params=FITS)
def results(request):
    return FITS[request.param]()


@pytest.fixture(scope="module")
def page(results, tmp_path_factory):
    return results.report(tmp_path_factory.mktemp("report") / "page.html")


def test_a_page_stands_alone_and_keeps_names_as_text(results, page):
    text = page.read_text(encoding="utf-8")
    assert html.escape(NAME) in text
    assert all(
        source.startswith("data:") for source in re.findall(r'(?:src|href|srcset)="([^"]*)', text)
    )
    assert (
        text.index("<p>")
        < text.index("<figure>")
        < text.index("<table")
        < text.index("To reproduce")
    )
    assert "<script" not in text + results._repr_html_() + results.summary()._repr_html_()


def test_the_call_reproduces_the_results(results, page):
    setup, call = html.unescape(
        re.search("<code>(.*)</code>", page.read_text("utf-8"), re.S)[1]
    ).split("\n\n")
    scope = {"data": getattr(results, "observed", None), "endog": GAS, "exog": GAS.shift(4)}
    exec(setup, scope)
    np.testing.assert_array_equal(eval(call, scope).resid, results.resid)


@pytest.mark.parametrize("width", [1200, 375])
def test_the_page_fits_a_browser(page, width, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    # The page itself allows no script, so a frame around it does the measuring.
    script = (
        "const page = this.contentDocument, root = page.documentElement; document.title = "
        "[root.scrollWidth <= root.clientWidth, [...page.images].every(i => i.naturalWidth)]"
    )
    frame = (
        f'<iframe width="{width}" '
        f'srcdoc="{html.escape(page.read_text("utf-8"))}" onload="{script}"></iframe>'
    )
    (tmp_path / "frame.html").write_text(f'<meta charset="utf-8">{frame}', encoding="utf-8")
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync dump-dom"
    )
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    done = subprocess.run(
        [*command, (tmp_path / "frame.html").as_uri()], capture_output=True, timeout=90, check=True
    )
    assert b"<title>true,true</title>" in done.stdout


def test_a_pdf_by_its_extension(results, tmp_path):
    assert results.report(tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match=r"\.html or \.pdf"):
        results.report(tmp_path / "a.docx")
    assert os.listdir(tmp_path) == ["a.PDF"]
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    "view", ["plot_adjusted", "plot_subseries", "plot_spectrum", "plot_revisions"]
)
def test_views_take_axes_and_follow_the_style(view, monkeypatch):
    monkeypatch.setattr(plt, "show", pytest.fail)
    results = SeasonalAdjuster().fit(GAS[:20].to_period())
    with plt.rc_context({"axes.prop_cycle": plt.cycler(color=["#123456", "red"])}):
        figure, ax = plt.subplots()
        assert getattr(results, view)(ax) is figure
        figure.canvas.draw()
        assert "#123456" in [plt.matplotlib.colors.to_hex(line.get_color()) for line in ax.lines]


def test_the_decomposition_marks_events():
    figure = SeasonalAdjuster().fit(datasets.load("uk_driver_deaths")).plot(weights=True)
    assert [ax.get_ylabel() for ax in figure.axes] == [
        "observed",
        "trend",
        "seasonal",
        "irregular",
        "weights",
    ]
    (shifts,) = (line for line in figure.axes[1].lines if line.get_label() == "shift")
    assert pd.Timestamp("1983-02") in pd.DatetimeIndex(shifts.get_xdata())


def test_a_long_line_is_thinned_but_keeps_its_extremes():
    y = np.random.default_rng(0).normal(size=10**6)
    y[123_457] = 50
    data = OptimalSmoother(0.01).fit(y).plot().axes[0].lines[0].get_ydata()
    assert (len(data) < 10_000, data.max(), data.min()) == (True, 50, y.min())
