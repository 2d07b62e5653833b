"""Timing calls and processes. Rivals take turns, so that a busy moment hurts both."""

import os
import platform
import shutil
import subprocess
import sys
import textwrap
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import psutil

SHEETSIM = [sys.executable, "-m", "sheetsim"]
Command = Sequence[str | Path]


class Line(NamedTuple):
    """One row of the table of figures."""

    work: str
    measured: str


def ratio(work: str, ours: float, theirs: float) -> Line:
    return Line(work, f"{ours:.3g} s against {theirs:.3g} s: {ours / theirs:.2f} × the time")


def speed_up(work: str, ours: float, theirs: float) -> Line:
    times = f"{ours * 1e3:.3g} ms against {theirs * 1e3:.3g} ms a run"
    return Line(work, f"{times}: {theirs / ours:.1f} × as fast")


def machine() -> str:
    libraries = ("SciPy", "libroadrunner", "rebop", "XlsxWriter")
    programs = [f"Python {platform.python_version()}", *(f"{n} {version(n)}" for n in libraries)]
    if shutil.which("soffice"):
        words = subprocess.check_output(["soffice", "--version"], text=True).split()
        programs.append(" ".join(words[:2]))
    hardware = f"{os.cpu_count()} {platform.machine()} cores under {platform.system()}"
    return textwrap.fill(f"Measured on {hardware}, with {', '.join(programs)}.", 100)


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
