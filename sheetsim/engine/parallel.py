"""Working through chunks in order, on all cores where that pays."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, Literal, TypeVar

Progress = Callable[[int, int], None]
"""Told how many parts are done, and of how many."""

T = TypeVar("T")

# More threads than this only wait for the interpreter, each with its chunk in memory.
_MOST_THREADS = 6


def in_chunks(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    workers: Literal["threads", "processes"] | None,
    progress: Progress | None,
) -> Iterator[T]:
    results: Iterator[T] = (function(*task) for task in tasks)
    if workers and len(tasks) > 1:
        from joblib import Parallel, cpu_count, delayed

        pool = Parallel(
            min(cpu_count(), _MOST_THREADS if workers == "threads" else len(tasks)),
            prefer=workers,
            return_as="generator",
            batch_size=1,
            max_nbytes=None,
        )
        with _interrupts_held() if workers == "processes" else nullcontext():
            results = pool(delayed(function)(*task) for task in tasks)
    if progress:
        progress(0, len(tasks))
    for done, result in enumerate(results, start=1):
        yield result
        if progress:
            progress(done, len(tasks))


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started in here never see Ctrl-C, and so print no traceback. The pool stops them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # A new process inherits this. A blocked signal would not do: starting a pool unblocks it.
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
