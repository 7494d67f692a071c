"""`reconcile` against cvxpy with Clarabel, on series with two levels of sums and yearly totals.

Usage: python tests/benchmarks/reconciliation.py [speed | growth | others]
"""

import resource
import sys
from functools import partial

import numpy as np
import pandas as pd
from timing import best_time

from optsmooth import reconcile


def hierarchy(count, months=240):
    """Noisy estimates of leaves, of groups of about 19 and of their sum, with the true totals."""
    rng, groups = np.random.default_rng(0), max(count // 20, 1)
    n, t = count - groups - 1, np.arange(months)[:, None]
    season = rng.uniform(0, 0.3, n) * np.sin(2 * np.pi * (t / 12 + rng.random(n)))
    logs = rng.normal(5, 1, n) + np.cumsum(rng.normal(0, 0.02, (months, n)), axis=0) + season
    leaves = pd.DataFrame(np.exp(logs), pd.period_range("2000", periods=months, freq="M"))
    leaves = leaves.add_prefix("leaf ")
    sums = {f"group {at}": list(leaves.columns[at::groups]) for at in range(groups)}
    middle = pd.DataFrame({name: leaves[parts].sum(axis=1) for name, parts in sums.items()})
    truth = pd.concat([leaves, middle, middle.sum(axis=1).rename("all")], axis=1)
    data = truth * np.exp(rng.normal(0, 0.02, truth.shape))
    return data, truth.groupby(truth.index.year).sum(), {**sums, "all": list(middle)}


def by_cvxpy(data, totals, sums, unknown):
    """The same problem, whose unknowns are the "series" or their "ratios" to the data."""
    import cvxpy as cp
    from scipy import sparse

    years = sparse.csr_array(np.kron(np.eye(len(totals)), np.ones(12)))
    signs = [
        data.columns.isin(parts) * 1.0 - (data.columns == name) for name, parts in sums.items()
    ]
    free, given = cp.Variable(data.shape), data.to_numpy()
    x = free if unknown == "series" else cp.multiply(free, given)
    ratios = cp.multiply(free, 1 / given) if unknown == "series" else free
    rules = [years @ x == totals.to_numpy(), x @ sparse.csr_array(np.array(signs).T) == 0]
    cp.Problem(cp.Minimize(cp.sum_squares(cp.diff(ratios, axis=0))), rules).solve(cp.CLARABEL)
    return x.value


def job(count, **options):
    data, totals, sums = hierarchy(count)
    return partial(reconcile, data, totals=totals, sums=sums, **options)


def speed():
    ours, found = best_time(job(200)), job(200)().to_numpy()
    print(f"200 series: {ours:.3f} s")
    for unknown in ("series", "ratios"):
        peer = partial(by_cvxpy, *hierarchy(200), unknown)
        apart, theirs = np.abs(peer() / found - 1).max(), best_time(peer, 3, warm=False)
        print(f"cvxpy on the {unknown}: {theirs:.2f} s, {theirs / ours:.1f}x, apart by {apart:.0e}")


def growth():
    times = []
    for count in (200, 2000):
        times.append(best_time(job(count), 3))
        # The peak of the whole process, since the factors are out of tracemalloc's sight.
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"{count} series: {times[-1]:.3f} s, {megabytes:.0f} MB")
    print(f"ten times the series: {times[1] / times[0]:.1f}x")


def others():
    data, totals, sums = hierarchy(200)
    leaves = totals.drop(columns=list(sums))
    for name, work in {
        "200 series, bounds that bind": job(200, bounds=(0.97 * data, None)),
        "200 series, totals of the leaves": partial(reconcile, data, totals=leaves, sums=sums),
        "200 series, norm 1": job(200, norm=1),
        "10 series, norm inf": job(10, norm=np.inf),
    }.items():
        print(f"{name}: {best_time(work, 1, warm=False):.2f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("growth", "speed", "others"):
        globals()[part]()
