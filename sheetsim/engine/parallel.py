"""Working through chunks in order, on all cores where that pays."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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
    abandoned: threading.Event | None = None,
) -> Iterator[T]:
    """Call a function on each task, and yield the results in order. `workers` use all cores.

    A thread cannot be stopped from outside. So a long task should watch `abandoned`, which is set
    once its result is no longer wanted, as after Ctrl-C. Few such tasks start ahead of need,
    since their results are large.
    """
    results: Iterator[T] = (function(*task) for task in tasks)
    if workers == "threads" and len(tasks) > 1:
        results = _on_threads(function, tasks, abandoned)
    elif workers and len(tasks) > 1:
        results = _in_processes(function, tasks)
    if progress:
        progress(0, len(tasks))
    for done in range(1, len(tasks) + 1):
        yield next(results)  # A name for it would keep it in memory while the next is made.
        if progress:
            progress(done, len(tasks))
    next(results, None)  # This lets the pool end.


def _on_threads(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], abandoned: threading.Event | None
) -> Iterator[T]:
    """Run the tasks on threads, only a few ahead, so that memory stays small and Ctrl-C acts soon.

    joblib's threads would do, but it takes 0.1 s to load and looks for results only every 10 ms.
    """
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    most_pending = threads + 1 if abandoned else 2 * threads + 1
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for task in tasks:
                pending.append(pool.submit(function, *task))
                if len(pending) >= most_pending:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            if abandoned:
                abandoned.set()


def _in_processes(function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> Iterator[T]:
    from joblib import Parallel, cpu_count, delayed

    workers = min(cpu_count(), len(tasks))
    pool = Parallel(
        workers, prefer="processes", return_as="generator", batch_size=1, max_nbytes=None
    )
    with _interrupts_held():
        results: Iterator[T] = pool(delayed(function)(*task) for task in tasks)
    return results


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
