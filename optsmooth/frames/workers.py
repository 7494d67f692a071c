"""Chunks of work, here, in other processes or on an executor."""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from optsmooth.errors import ignoring

Chunks = Sequence[list[Any]]
Results = Generator[list[Any], None, None]
# When a worker dies, so many chunks for each worker may have been under way.
_UNDER_WAY = 2


class Workers:
    """Where chunks of ``work`` run: on an executor, on joblib's current backend, or here."""

    def __init__(
        self, work: Callable[[list[Any]], list[Any]], n_jobs: int | None, executor: Executor | None
    ) -> None:
        self._work, self._executor = work, executor
        self._backend: str | None = None
        self._cause = ""
        # An executor need not say how many workers it has.
        self._count = _process_count(n_jobs) if executor is None else 2

    def results(self, chunks: Chunks, lost: Callable[[str], Any]) -> Results:
        """The result of each chunk, in order. Closing the iterator cancels what is left.

        A pool does not say which item killed its worker, so those under way are tried again one
        at a time. An item that kills a worker on its own has the result of ``lost``, which is
        given what the pool said.
        """
        if self._executor is None and (self._count == 1 or len(chunks) == 1):
            yield from map(self._work, chunks)
            return
        done = 0
        while done < len(chunks):
            for result in self._until_a_death(chunks[done:]):
                done += 1
                yield result
            for chunk in chunks[done : done + _UNDER_WAY * self._count]:
                alone = [list(self._until_a_death([[item]])) for item in chunk]
                done += 1
                yield [found[0][0] if found else lost(self._cause) for found in alone]
                if not all(alone):
                    break

    def _until_a_death(self, chunks: Chunks) -> Results:
        run = self._on_joblib if self._executor is None else self._on_executor
        try:
            yield from run(chunks)
        except Exception as error:
            broken = isinstance(error, BrokenProcessPool)
            # Dask is optional, so its error is known by name.
            if not broken and type(error).__name__ != "KilledWorker":
                raise
            self._cause = " ".join(str(error).split())
            if broken and self._executor is not None:
                # Python's own pools cannot be used again, so joblib's processes do the rest.
                self._count = max(getattr(self._executor, "_max_workers", 0), self._count)
                self._executor, self._backend = None, "loky"

    def _on_executor(self, chunks: Chunks) -> Results:
        assert self._executor is not None
        futures = [self._executor.submit(self._work, chunk) for chunk in chunks]
        try:
            yield from (future.result() for future in futures)
        finally:
            for future in futures:
                future.cancel()

    def _on_joblib(self, chunks: Chunks) -> Results:
        # joblib's processes need no guard in the caller's script, and keep BLAS to one thread each.
        from joblib import Parallel, delayed
        from joblib.parallel import MultiprocessingBackend, get_active_backend

        if self._backend is None and isinstance(get_active_backend()[0], MultiprocessingBackend):
            # That backend would wait for ever on a dead worker. These are the same processes.
            with ProcessPoolExecutor(self._count) as processes:
                yield from processes.map(self._work, chunks)
            return
        tasks = [delayed(self._work)(chunk) for chunk in chunks]
        try:
            pool = Parallel(self._count, self._backend, batch_size=1, return_as="generator")
        except ValueError:
            # Some backends give their results only all at once, so they get a few at a time.
            size = 4 * self._count
            with Parallel(self._count, self._backend) as pool:
                for start in range(0, len(tasks), size):
                    yield from pool(tasks[start : start + size])
            return
        results = pool(tasks)
        try:
            # Not "yield from", which would close the results before the filter is set.
            for result in results:  # noqa: UP028
                yield result
        finally:
            with ignoring(UserWarning, r"\d+ tasks "):
                results.close()


def _process_count(n_jobs: int | None) -> int:
    """With ``None``, it is one unless ``joblib.parallel_config`` says otherwise."""
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    from joblib import effective_n_jobs

    return int(effective_n_jobs(n_jobs))
