"""Many series in other processes: their warnings and their deaths."""

import multiprocessing
import os
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest

from optsmooth import OptsmoothError, OptsmoothWarning
from optsmooth.frames import Batch

FRAME = pd.DataFrame(np.arange(18.0).reshape(3, 6), columns=list("abcdef"))
# Labels that look like years and are out of order give a warning in every fit.
DOUBTFUL = FRAME.set_axis([2003, 2001, 2002])


class Doubler:
    """A transformer that ends its process on the series named "c"."""

    def _checked(self):
        pass

    def fit_transform(self, series):
        if series.name == "c":
            os._exit(1)
        return 2 * series


class Replacing(Executor):
    """As Dask does, it fails only the task that killed its workers."""

    def submit(self, work, chunk):
        future = Future()
        if any(series.name == "c" for series, _ in chunk):
            future.set_exception(type("KilledWorker", (Exception,), {})("3 workers died."))
        else:
            future.set_result(work(chunk))
        return future


@pytest.mark.parametrize("backend", ["sequential", "loky", "multiprocessing"])
def test_a_warning_reaches_the_caller_once_and_names_its_series(backend):
    with joblib.parallel_config(backend=backend), pytest.warns(OptsmoothWarning) as seen:
        found = DOUBTFUL.optsmooth.smooth(order=2, norm=2, penalty=1, n_jobs=2)
    np.testing.assert_allclose(found, FRAME, atol=1e-9)
    (message,) = {str(each.message) for each in seen if "(Series" in str(each.message)}
    assert message.startswith("The index looks like years")
    assert message.endswith("(Series 'a', 'b', 'c', 'd', 'e' and 1 more.)")


def test_threads_warn_directly_and_leave_the_filters_alone():
    with (
        ThreadPoolExecutor(2) as pool,
        warnings.catch_warnings(record=True, action="always") as seen,
    ):
        before = list(warnings.filters)
        DOUBTFUL.optsmooth.smooth(order=2, norm=2, penalty=1, executor=pool)
        assert warnings.filters == before
    assert "looks like years" in str(seen[0].message)


def test_joblibs_own_count_of_workers_is_the_default():
    class Placer(Doubler):
        def fit_transform(self, series):
            return series * 0 + os.getpid()

    assert (Batch(FRAME).transform(Placer()) == os.getpid()).all(axis=None)
    with joblib.parallel_config(n_jobs=2):
        assert (Batch(FRAME).transform(Placer()) != os.getpid()).all(axis=None)


def test_a_bad_series_stops_the_workers_without_a_word_from_joblib():
    frame = FRAME.assign(a=np.nan)
    threads, strict = joblib.parallel_config("threading"), warnings.catch_warnings(action="error")
    with threads, strict, pytest.raises(OptsmoothError, match="'a'"):
        frame.optsmooth.smooth(n_jobs=2)


def check_only_c_is_lost(frame, **options):
    with pytest.warns(OptsmoothWarning, match=r"1 of \d+ series failed.\nSeries 'c': Its worker"):
        found = Batch(frame, errors="warn", **options).transform(Doubler())
    pd.testing.assert_frame_equal(found, (2 * frame).assign(c=np.nan))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_dead_worker_costs_only_its_own_series():
    # The pool breaks for good, so joblib's processes take over, and one of those dies in turn.
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        check_only_c_is_lost(FRAME, executor=pool)


@pytest.mark.skipif(multiprocessing.get_all_start_methods()[0] != "fork", reason="needs fork")
def test_a_death_does_not_hang_the_multiprocessing_backend():
    with joblib.parallel_config("multiprocessing"):
        check_only_c_is_lost(FRAME, n_jobs=2)


def test_a_backend_that_gives_all_its_results_at_once():
    class AtOnce(joblib.parallel.ThreadingBackend):
        supports_return_generator = supports_retrieve_callback = False

    wide = pd.DataFrame(np.arange(60.0).reshape(3, 20))
    with joblib.parallel_config(AtOnce()):
        assert Batch(wide, n_jobs=2).transform(Doubler()).equals(2 * wide)


def test_the_neighbours_in_a_chunk_are_saved():
    wide = pd.DataFrame(np.ones((3, 250))).rename(columns={100: "c"})
    check_only_c_is_lost(wide, executor=Replacing())
    with pytest.raises(OptsmoothError, match=r"Series 'c': Its worker died.*3 workers died"):
        Batch(wide, executor=Replacing()).transform(Doubler())
