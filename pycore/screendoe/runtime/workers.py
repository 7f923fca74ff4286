"""Independent tasks through joblib: on threads by default, or on the back end that the caller has set."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import joblib

from screendoe.runtime import progress

Result = TypeVar("Result")


def each_result(
    work: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], *, name: str, jobs: int | None
) -> Iterator[Result]:
    """``work(*task)`` for each task, in order. Tasks carry their own seeds, so workers cannot affect results."""
    results = joblib.Parallel(n_jobs=jobs or -1, prefer="threads", return_as="generator", batch_size=1)(
        joblib.delayed(work)(*task) for task in tasks
    )
    for done, result in enumerate(results, 1):
        progress.advance(name, done / len(tasks))
        yield result
