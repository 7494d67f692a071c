"""Timing and memory measurement for the benchmarks."""

import time
import tracemalloc


def best_time(job, repeats=5, warm=True):
    """The shortest of several runs, in seconds. A first run that compiles is not counted."""
    if warm:
        job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(job):
    """The most memory that numpy and numba hold at once for the job."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
