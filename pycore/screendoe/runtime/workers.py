"""Independent tasks through joblib: on threads by default, or on the back end that the caller has set."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib

from screendoe.advice import option
from screendoe.errors import InputError
from screendoe.runtime import progress

Result = TypeVar("Result")

_WAIT_SECONDS = 10


def each_result(
    work: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    *,
    name: str,
    jobs: int | None,
    prefer: str = "threads",
) -> Iterator[Result]:
    """``work(*task)`` for each task, in order. Tasks carry their own seeds, so workers cannot affect results."""
    results = joblib.Parallel(n_jobs=jobs or -1, prefer=prefer, return_as="generator", batch_size=1)(
        joblib.delayed(work)(*task) for task in tasks
    )
    for done, result in enumerate(results, 1):
        progress.advance(name, done / len(tasks))
        yield result


def back_end_is_set() -> bool:
    """Whether the caller has chosen where joblib runs tasks, as `on_cluster` does."""
    threads, processes = (joblib.parallel.get_active_backend(prefer=kind)[0] for kind in ("threads", "processes"))
    return type(threads) is type(processes)


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Send tasks to the Dask scheduler at this address, if one is given. Its workers need screendoe too."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            option("scheduler") + ' needs Dask. Install the extra "cluster", or: pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_WAIT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler} ({error}). Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {scheduler} has had no workers for {_WAIT_SECONDS} s. Start some with "
                f"`dask worker {scheduler}`, or leave out " + option("scheduler") + "."
            ) from None
        with joblib.parallel_config(backend="dask", client=client):
            yield
