"""Chunks of work, here, in other processes or on an executor."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import Any


def run_chunks(
    work: Callable[[Any], list[Any]],
    chunks: Sequence[list[Any]],
    n_jobs: int,
    executor: Executor | None,
    progress: bool | str,
) -> Iterator[Any]:
    """The items of each chunk's result, in order. Closing the iterator cancels what is left."""
    with closing(_results(work, chunks, n_jobs, executor)) as results:  # type: ignore[type-var]
        if progress is False or (progress == "auto" and not _is_watched()):
            for result in results:
                yield from result
            return
        from tqdm import tqdm

        total, delay = sum(map(len, chunks)), 0 if progress is True else 2
        with tqdm(total=total, unit=" series", delay=delay) as bar:
            for result in results:
                bar.update(len(result))
                yield from result


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _results(
    work: Callable[[Any], list[Any]], chunks: Sequence[Any], n_jobs: int, executor: Executor | None
) -> Iterator[list[Any]]:
    if executor is not None:
        futures = [executor.submit(work, chunk) for chunk in chunks]
        try:
            yield from (future.result() for future in futures)
        finally:
            for future in futures:
                future.cancel()
    elif n_jobs == 1 or len(chunks) == 1:
        yield from map(work, chunks)
    else:
        # joblib's processes need no guard in the caller's script, and keep BLAS to one thread each.
        from joblib import Parallel, delayed

        yield from Parallel(n_jobs, return_as="generator")(delayed(work)(each) for each in chunks)
