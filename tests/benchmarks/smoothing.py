"""Smoothing against Condat's code, cvxpy and hpfilter, and the automatic amount against hindsight.

Usage: python tests/benchmarks/smoothing.py [PART ...], where a part is a function below.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from signals import DONOHO
from statsmodels.tsa.filters.hp_filter import hpfilter
from timing import best_time, peak_bytes
from TVDCondat2013 import tvd_2017

from optsmooth import OptimalSmoother
from optsmooth.projection.mnorm.budget import fit_budgets


def signals(n, seed=0):
    rng = np.random.default_rng(seed)
    return {
        "steps": np.repeat(3 * rng.normal(size=n // 1000), 1000) + rng.normal(size=n),
        "walk": np.cumsum(rng.normal(size=n)),
        "sine": 3 * np.sin(np.linspace(0, 40, n)) + rng.normal(size=n),
    }


def smoothing(y, **settings):
    return partial(OptimalSmoother(**settings).fit_transform, y)


def against_cvxpy(y, keep, order):
    x = cp.Variable(y.size)
    limit = cp.norm1(cp.diff(x, order)) <= keep * np.abs(np.diff(y, order)).sum()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - y)), [limit])
    theirs = best_time(partial(problem.solve, solver="CLARABEL"), 1, warm=False)
    print(
        f"order {order}: "
        f"{theirs / best_time(smoothing(y, keep=keep, order=order)):.0f} times as fast as cvxpy"
    )


def steps():
    passes = []
    for name, y in signals(10**6).items():
        for keep in (0.5, 0.1, 0.01):
            penalty = OptimalSmoother(keep).fit(y).penalty
            jobs = smoothing(y, keep=keep), smoothing(y, penalty=penalty)
            passes.append(
                np.array(list(map(best_time, jobs))) / best_time(partial(tvd_2017, y, penalty))
            )
            print(f"{name}, keep {keep}: passes for a budget and a penalty", passes[-1].round(2))
    print("geometric mean", np.exp(np.log(passes).mean(axis=0)).round(2))
    against_cvxpy(signals(10**5)["steps"], 0.1, 1)


def curves():
    t, passes = np.linspace(0, 1, 10**6), []
    for y in (t, np.exp(3 * t), np.sin(40 * t), np.sin(4000 * t), DONOHO["doppler"](t)):
        for keep in (0.5, 0.1, 0.01):
            condat = best_time(partial(tvd_2017, y, OptimalSmoother(keep).fit(y).penalty))
            passes.append(best_time(smoothing(y, keep=keep)) / condat)
    print(f"noise-free curves: from {min(passes):.1f} to {max(passes):.1f} passes")


def growth():
    for settings, sizes in (
        ({"keep": 0.1}, (10**6, 10**7)),
        ({"keep": 0.001, "order": 2}, (10**5, 10**6)),
    ):
        for n in sizes:
            job = smoothing(signals(n)["walk"], **settings)
            print(
                f"{settings}, n = {n:,}: {best_time(job, 2):.3f} s, "
                f"{peak_bytes(job) / n:.0f} bytes a point"
            )


def lines():
    y = signals(10**5)["walk"]
    against_cvxpy(y, 0.02, 2)
    ours = best_time(smoothing(y, order=2, norm=2, penalty=1600))
    print(
        "Hodrick-Prescott: "
        f"{best_time(partial(hpfilter, y, 1600)) / ours:.1f} times as fast as hpfilter"
    )


def many():
    rows = np.cumsum(np.random.default_rng(0).normal(size=(10_000, 240)), axis=1)
    frame = pd.DataFrame(
        np.ascontiguousarray(rows.T), pd.date_range("2000", periods=240, freq="MS")
    )
    kernel = best_time(partial(fit_budgets, rows, 0.1, True, np.empty_like(rows)))
    print(
        "10,000 series: "
        f"{best_time(partial(frame.optsmooth.smooth, 0.1)) / kernel:.2f} times the kernel's time"
    )


def start():
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            subprocess.run, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True
        )
        pandas = best_time(partial(run, [sys.executable, "-c", "import pandas"]))
        for job in ("smooth nile", "smooth nile --plot a.png", "adjust airline"):
            command = partial(
                run, [sys.executable, "-m", "optsmooth", *job.split(), "-qo", "a.csv"]
            )
            first = best_time(command, 1, warm=False)
            print(
                f"{job}: first {first:.1f} s, later "
                f"{best_time(command, 3) - pandas:.2f} s more than pandas"
            )


def error_ratio(truth, order, memory=0.0, outliers=0.0, loss=2, runs=20):
    """The RMS error of the automatic amount, over that of each series' own best penalty."""
    n, errors = truth.size, []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        y = truth + lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n + 50))[50:]
        y += (rng.random(n) < outliers) * rng.choice([-30, 30], n)
        penalties = [None, *np.geomspace(0.3, float(n) ** order, 12 + 12 * order)]
        own = [
            np.mean((smoothing(y, order=order, loss=loss, penalty=each)() - truth) ** 2)
            for each in penalties
        ]
        errors.append((own[0], min(own[1:])))
    return np.sqrt(np.divide(*np.mean(errors, axis=0)))


def amount():
    shapes = {
        "steps": lambda t: np.array([0, 3, -1, 2, 0.5])[(4.999 * t).astype(int)],
        "ramps": lambda t: np.interp(t, [0, 0.3, 0.5, 0.8, 1], [0, 4, 4, -1, 2]),
        "waves": lambda t: 3 * np.sin(6 * np.pi * t),
    }
    for order, memory in ((1, 0), (2, 0), (1, 0.7), (2, 0.7)):
        for name, shape in shapes.items():
            ratios = [
                error_ratio(shape(np.linspace(0, 1, n)), order, memory) for n in (100, 1000, 5000)
            ]
            print(f"order {order}, autocorrelation {memory}, {name}:", np.round(ratios, 2))
    for name, shape in shapes.items():
        ratio = error_ratio(shape(np.linspace(0, 1, 1000)), 2, outliers=0.1, loss=1, runs=10)
        print(f"order 2, loss 1, 10% outliers, {name}: {ratio:.2f}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("steps", "curves", "growth", "lines", "many", "start", "amount"):
        globals()[part]()
