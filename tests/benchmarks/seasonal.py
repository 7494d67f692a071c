"""Seasonal adjustment against X-13 and STL.

Usage: python tests/benchmarks/seasonal.py [part ...]
The parts are accuracy, bands, alarms, speed, growth, variation and cores.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import scenarios
from seasonal_peers import STL_SETTINGS, stl, x13
from timing import best_time, peak_bytes

from optsmooth import SeasonalAdjuster, VariationAdjuster

GROUPS = {
    "ordinary": scenarios.ORDINARY,
    "disturbed": scenarios.DISTURBED,
    "high frequency": scenarios.HIGH_FREQUENCY,
}
SEEDS = range(20)
PARTS = ("accuracy", "bands", "alarms", "speed", "growth", "variation", "cores")


def model(case):
    return "multiplicative" if case.multiplicative else "additive"


def ours(case):
    return SeasonalAdjuster(case.periods, model=model(case), calendar=case.calendar).fit(
        case.observed
    )


def budgeted(case, loss=2):
    adjuster = VariationAdjuster(case.periods, model=model(case), calendar=case.calendar, loss=loss)
    return adjuster.fit(case.observed)


def errors(job):
    case = scenarios.make(*job)
    adjusted = {
        name: stl(case.observed, case.periods, case.multiplicative, **each)
        for name, each in STL_SETTINGS.items()
    }
    for method in ("seats", "x11") if case.periods in ((4,), (12,)) else ():
        adjusted[method] = x13(
            case.observed, method, "log" if case.multiplicative else "none", case.calendar
        )
    adjusted["SeasonalAdjuster"] = ours(case).adjusted
    adjusted["VariationAdjuster"] = budgeted(case).adjusted
    adjusted["VariationAdjuster, loss=1"] = budgeted(case, loss=1).adjusted
    return {name: scenarios.error(case, each) for name, each in adjusted.items()}


def accuracy():
    """Our error over that of the peer that does best on each scenario."""
    rows = {}
    with ProcessPoolExecutor() as pool:
        for name in scenarios.SCENARIOS:
            logs = np.log(pd.DataFrame(pool.map(errors, [(name, seed) for seed in SEEDS])))
            own = logs.filter(like="Adjuster")
            peers = logs.drop(columns=own.columns)
            rows[name] = {
                column: np.exp(peers.rsub(own[column], axis=0).mean().max()) for column in own
            }
    table = pd.DataFrame(rows).T
    for group, members in GROUPS.items():
        table.loc[group] = np.exp(np.log(table.loc[[each.__name__ for each in members]]).mean())
    print(table.round(3).to_string())


def bands():
    for build in (*scenarios.ORDINARY, scenarios.shifts):
        hits = []
        for seed in range(100):
            case = scenarios.make(build.__name__, seed)
            band, seen = ours(case).conf_int(), case.observed.notna()
            hits.append(case.adjusted.between(band["lower"], band["upper"])[seen].mean())
        print(f"{build.__name__}: 95% bands cover {np.mean(hits):.3f}")


def alarms(runs=300):
    for freq, n in (("QS", 40), ("MS", 96), ("W", 260), ("D", 800)):
        index, shares = pd.date_range("2010", periods=n, freq=freq), []
        for walk in (False, True):
            steps = (
                np.random.default_rng(seed).normal(size=n)
                for seed in range(runs if n < 500 else runs // 5)
            )
            fits = (
                SeasonalAdjuster().fit(pd.Series(each.cumsum() if walk else each, index))
                for each in steps
            )
            shares.append(np.mean([each.is_seasonal for each in fits]))
        print(
            f"{n} x {freq}: called seasonal: white noise {shares[0]:.3f}, "
            f"random walk {shares[1]:.3f}"
        )
    for name in ("smooth", "stochastic", "short"):
        fits = (SeasonalAdjuster().fit(scenarios.make(name, seed).observed) for seed in range(100))
        print(f"{name}: {np.mean([len(each.events) for each in fits]):.2f} false events a series")


def speed():
    for name in ("stochastic", "shifts", "calendar", "daily", "hourly"):
        ratios, times = [], []
        for seed in range(5):
            case = scenarios.make(name, seed)
            peer = x13 if case.periods == (12,) else partial(stl, periods=case.periods, robust=True)
            times.append(best_time(partial(SeasonalAdjuster().fit, case.observed), 3))
            ratios.append(best_time(partial(peer, case.observed), 1, warm=False) / times[-1])
        print(f"{name}: {1000 * np.median(times):.0f} ms, {np.median(ratios):.1f} times as fast")


def growth():
    for build, freq, sizes in (
        (scenarios.stochastic, "MS", (1000, 10_000)),
        (scenarios.hourly, "h", (20_000, 100_000)),
    ):
        for n in sizes:
            values = build(np.random.default_rng(0), n).observed.to_numpy()
            index = pd.date_range("1900" if freq == "h" else "1600", periods=n, freq=freq, unit="s")
            job = partial(SeasonalAdjuster().fit, pd.Series(values, index))
            print(
                f"{n} x {freq}: {best_time(job, 1, warm=n == sizes[0]):.2f} s, "
                f"{peak_bytes(job) / 1e6:.0f} MB"
            )


def variation():
    """VariationAdjuster's time over SeasonalAdjuster's, its gap, and its error over that one's."""
    cases = {name: scenarios.make(name, 0) for name in ("stochastic", "weekly", "daily", "hourly")}
    cases["200,000 hours"] = scenarios.hourly(np.random.default_rng(0), 200_000)
    for name, case in cases.items():
        short = len(case.observed) < 10_000
        pilot_time, pilot = best_time(partial(ours, case), 1, warm=short), ours(case)
        for loss in (1, 2, 3, np.inf) if short else (2,):
            start = time.perf_counter()
            results = budgeted(case, loss)
            seconds = time.perf_counter() - start
            error, least = (scenarios.error(case, each.adjusted) for each in (results, pilot))
            print(
                f"{name}, loss {loss}: {seconds:.2f} s, {seconds / pilot_time:.0f} times as long, "
                f"gap {results.amounts['gap']:.0e}, {error / least:.2f} times the error"
            )


def cores():
    frame = pd.DataFrame(
        {seed: scenarios.make("stochastic", seed).observed for seed in range(1000)}
    )
    frame[0].optsmooth.adjust()
    one, two = (
        best_time(partial(frame.optsmooth.adjust, n_jobs=jobs), 1, warm=False) for jobs in (1, 2)
    )
    print(f"1,000 series: {one:.1f} s on one core, {one / two:.2f} times as fast on two")


if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        globals()[part]()
