"""Timing calls and processes. Rivals take turns, so that a busy moment hurts both."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

SHEETSIM = [sys.executable, "-m", "sheetsim"]
Command = Sequence[str | Path]


def best_times(*rivals: Callable[[], object], rounds: int) -> list[float]:
    """Each rival's shortest time, after one round to warm up."""
    times: list[list[float]] = [[] for _ in rivals]
    for _ in range(rounds + 1):
        for own, rival in zip(times, rivals, strict=True):
            start = time.perf_counter()
            rival()
            own.append(time.perf_counter() - start)
    return [min(own[1:]) for own in times]


def process(command: Command) -> Callable[[], object]:
    return lambda: subprocess.run(command, check=True, capture_output=True)


def time_and_memory(command: Command) -> tuple[float, float]:
    """Seconds, and the most megabytes that the process and its workers held together."""
    start, peak = time.perf_counter(), 0
    child = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while child.poll() is None:
        with suppress(psutil.Error):
            family = [child, *child.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.02)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return time.perf_counter() - start, peak / 1e6
