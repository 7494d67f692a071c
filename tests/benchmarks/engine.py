"""The engine against daqp, nnls, QuantReg and HiGHS, and the coverage of regression intervals.

Usage: python tests/benchmarks/engine.py [speed | growth | coverage]
"""

import sys
from functools import partial

import daqp
import numpy as np
import statsmodels.api as sm
from scipy.optimize import linprog, nnls
from timing import best_time, peak_bytes

from optsmooth import LpRegression
from optsmooth.projection import fit_lp, project_polyhedron


def nurminski(n, m, radius, seed=0):
    """Tangents to a small ball around a random centre, and one plane that cuts off the origin."""
    rng = np.random.default_rng(seed)
    centre, tilt, A = rng.normal(size=n), rng.normal(size=n), rng.normal(size=(m, n))
    reach = np.linalg.norm(centre)
    b = A @ centre + radius * reach * np.linalg.norm(A, axis=1)
    tilt -= centre * (tilt @ centre) / reach**2
    A[0] = (
        radius * np.sqrt(1 - radius**2) * reach * tilt / np.linalg.norm(tilt) - radius**2 * centre
    )
    b[0] = -(radius**3) * reach**2 / 2
    return A, b


def regression(m, n=10):
    rng = np.random.default_rng(0)
    A = np.column_stack([np.ones(m), rng.normal(size=(m, n - 1))])
    return A, A @ rng.normal(size=n) + rng.standard_t(3, m)


def minimax_by_highs(A, b):
    ones = np.ones((len(A), 1))
    rows = np.block([[A, -ones], [-A, -ones]])
    return linprog(np.eye(rows.shape[1])[-1], rows, np.append(b, -b), bounds=(None, None)).fun


def speed():
    A, b = nurminski(1000, 1500, 0.01)
    ours = best_time(lambda: project_polyhedron(np.zeros(1000), A, b))
    lifted, corner = np.vstack([A.T, b]), -np.eye(1001)[-1]
    peers = {
        "daqp": best_time(lambda: daqp.solve(np.eye(1000), np.zeros(1000), A, b), 3),
        "nnls": best_time(lambda: nnls(lifted, corner), 3),
    }
    print(f"polyhedron: {ours:.3f} s;", *(f"{k} {t / ours:.1f}x" for k, t in peers.items()))
    X, y = regression(100_000)
    for p, peer in (
        (1, lambda: sm.QuantReg(y, X).fit(0.5)),
        (np.inf, lambda: minimax_by_highs(X, y)),
    ):
        ours = best_time(partial(fit_lp, X, y, p))
        print(f"p = {p}: {ours:.3f} s; peer {best_time(peer, 2, warm=False) / ours:.0f}x")


def growth():
    for p in (1, 1.5, np.inf):
        jobs = [partial(fit_lp, *regression(m), p) for m in (10**5, 10**6)]
        times, sizes = [best_time(job, 2, warm=False) for job in jobs], list(map(peak_bytes, jobs))
        print(
            f"p = {p}, ten times the rows: time {times[1] / times[0]:.1f}x, "
            f"memory {sizes[1] / sizes[0]:.1f}x"
        )


def coverage(runs=400):
    """The share of 95% intervals for two slopes that hold the truth."""
    for settings in ({"p": 1}, {"quantile": 0.9}, {"p": 1.2}, {"p": 1.6}, {"p": 2}, {"p": 4}):
        shares = []
        for m, tails in ((50, 100), (500, 100), (500, 5)):
            hits = []
            for seed in range(runs):
                rng = np.random.default_rng(seed)
                X = np.column_stack([np.ones(m), rng.normal(size=(m, 2))])
                low, high = LpRegression(rng.standard_t(tails, m), X, **settings).fit().conf_int().T
                hits.append(((low < 0) & (high > 0))[1:])
            shares.append(f"{m} rows, t({tails}): {np.mean(hits):.3f}")
        print(settings, *shares, sep="  ")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "growth", "coverage"):
        globals()[part]()
