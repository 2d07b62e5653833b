"""Measure sheetsim beside its peers, and check that they get the same answers.

Usage: python benchmarks/speed.py [ROW ...], after pip install -e ".[benchmark]"

It prints the figures for docs/methods/validation.md. A ROW is the name of a function in ROWS.
"""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any

import measles_school
import numpy as np
import rebop
import roadrunner
import sixteen_groups
from measuring import (
    SHEETSIM,
    Command,
    Line,
    best_times,
    machine,
    process,
    ratio,
    speed_up,
    time_and_memory,
)
from scipy.integrate import solve_ivp

import sheetsim
from sheetsim import limits

HERE = Path(__file__).resolve().parent
EXAMPLE = HERE.parent / "workbooks" / "germany-third-wave.xlsx"
RELEASE = "dd45859"  # The last release whose exact stochastic runs were not compiled.
DAYS = 730
# Euler at 0.1 day is within about 1.5 % of the converged peak for these rates.
EULER_ERROR = 0.02


def formula_count(path: str | Path) -> int:
    with zipfile.ZipFile(path) as archive:
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        return sum(sheet.count(b"<f>") + sheet.count(b"<f ") for sheet in sheets)


def size(path: str) -> str:
    return f"{os.path.getsize(path) / 1e6:.2f} MB"


def whole_run() -> Iterator[Line]:
    ours: Command = [*SHEETSIM, "run", EXAMPLE, "-o", "ours.xlsx"]
    process(ours)()
    count = formula_count("ours.xlsx")
    bare: Command = [sys.executable, HERE / "bare_workbook.py", "bare.xlsx", str(count)]
    times = best_times(process(ours), process(bare), rounds=5)
    np.testing.assert_allclose(formula_count("bare.xlsx"), count, rtol=1e-3)
    yield ratio("run of the two-year calculator, against bare XlsxWriter", *times)
    yield Line("its memory", f"{time_and_memory(ours)[1]:.0f} MB")
    yield Line("its workbook", f"{size('ours.xlsx')}, {count:,} formulas")


def start_up() -> Iterator[Line]:
    pandas = process([sys.executable, "-c", "import pandas"])
    books = {"a workbook": str(EXAMPLE), "a built-in example": EXAMPLE.stem}
    runs = [process([*SHEETSIM, "run", book, "--no-workbook"]) for book in books.values()]
    peer, *times = best_times(pandas, *runs, rounds=15)
    for name, seconds in zip(books, times, strict=True):
        yield ratio(f"run --no-workbook of {name}, against import pandas", seconds, peer)


def result_as_input() -> Iterator[Line]:
    sheetsim.run(EXAMPLE).save("result.xlsx")
    assert sheetsim.run("result.xlsx").outputs == sheetsim.run(EXAMPLE).outputs
    for extra in (["-o", "again.xlsx"], ["--no-workbook"]):
        runs = [process([*SHEETSIM, "run", book, *extra]) for book in ("result.xlsx", str(EXAMPLE))]
        ours, theirs = best_times(*runs, rounds=5)
        yield ratio(f"run of a result, against its input workbook ({extra[0]})", ours, theirs)


def single_run() -> Iterator[Line]:
    def slopes(_: float, y: Any) -> list[float]:
        s, i, r = y
        infection, recovery, waning = 0.3 * s * i / (s + i + r), 0.1 * i, r / 183
        return [waning - infection, infection - recovery, recovery - waning]

    def theirs() -> Any:
        days = np.arange(DAYS + 1.0)
        return solve_ivp(slopes, (0, DAYS), [199.0, 1.0, 0.0], t_eval=days, rtol=1e-6, atol=1e-9).y[
            1
        ]

    def ours() -> Any:
        return sheetsim.run("sirs").daily["I"]

    np.testing.assert_allclose(ours(), theirs(), atol=EULER_ERROR * theirs().max())
    times = best_times(ours, theirs, rounds=100)
    yield speed_up("one sirs run, against solve_ivp", times[0], times[1])


def sweep() -> Iterator[Line]:
    rates, peer = np.linspace(0.15, 0.5, 10_000), roadrunner.RoadRunner(str(HERE / "sirs.xml"))
    peaks: dict[str, list[float]] = {}

    def theirs() -> None:
        peaks["theirs"] = []
        for rate in rates:
            peer.reset()
            peer["beta"] = rate
            peaks["theirs"].append(peer.simulate(0, DAYS, DAYS + 1, ["I"]).max())

    def ours() -> None:
        runs = sheetsim.sweep("sirs", {"transmission_rate": rates}).study["runs"]
        peaks["ours"] = [run["outputs"]["peak_infected"] for run in runs]

    times = best_times(ours, theirs, rounds=5)
    np.testing.assert_allclose(peaks["ours"], peaks["theirs"], rtol=EULER_ERROR)
    yield speed_up(
        "sweep of 10,000 sirs runs, against libroadrunner",
        times[0] / len(rates),
        times[1] / len(rates),
    )


def stochastic() -> Iterator[Line]:
    runs, days, people = 1000, 180, 10_000
    inputs = {
        "population": people,
        "infected": 10,
        "recovered": 0,
        "recovery_rate": 0.1,
        "days": days,
    }
    peer = rebop.Gillespie()
    peer.add_reaction(0.3 / people, ["S", "I"], ["I", "I"])
    peer.add_reaction(0.1, ["I"], ["R"])
    found: dict[str, Any] = {}

    def theirs() -> None:
        start = {"S": people - 10, "I": 10}
        found["theirs"] = np.array(
            [peer.run(start, days, days, rng=seed)["I"].values for seed in range(runs)]
        )

    def ours() -> None:
        found["ours"] = sheetsim.stochastic(
            "sir", runs=runs, algorithm="exact", inputs=inputs
        ).study

    times = best_times(ours, theirs, rounds=3)
    sampling_error = found["theirs"].std(axis=0) * np.sqrt(2 / runs)
    assert (
        abs(found["ours"]["mean"]["I"] - found["theirs"].mean(axis=0)) <= 5 * sampling_error + 0.01
    ).all()
    yield speed_up("1,000 exact stochastic runs, against rebop", times[0] / runs, times[1] / runs)


def school() -> Iterator[Line]:
    """Against an earlier release from the project's history, in processes that take turns."""
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.check_output(["git", "archive", RELEASE, "sheetsim"], cwd=HERE.parent)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(released, filter="data")
        schools = {
            "with three responses": measles_school.with_three_responses(),
            "with a campaign": measles_school.simple(has_campaign=True),
            "with no response": measles_school.simple(has_campaign=False),
        }
        for words, rows in schools.items():
            book = measles_school.write_book("school.xlsx", rows)
            rounds = [
                [measles_school.timed(book, code) for code in (HERE.parent, Path(released))]
                for _ in range(3)
            ]
            ours, theirs = (min(own) for own in zip(*rounds, strict=True))
            np.testing.assert_allclose(ours.mean_cases, theirs.mean_cases, rtol=1e-12)
            runs, work = measles_school.RUNS, f"a school of 500 {words}"
            yield speed_up(
                f"10,000 runs of {work}, against the release before",
                ours.seconds / runs,
                theirs.seconds / runs,
            )
            yield Line("its memory", f"{ours.megabytes:.0f} MB against {theirs.megabytes:.0f} MB")


def scaling() -> Iterator[Line]:
    def scenarios(count: int) -> list[str]:
        with open(f"{count}.csv", "w", newline="") as stream:
            rows = [["Key", *(f"case {n}" for n in range(count))], ["days", "730"]]
            csv.writer(stream).writerows(
                [*rows, ["infection_rate", *(f"2.{n}" for n in range(count))]]
            )
        return ["run", f"{count}.csv"]

    def days(factor: int) -> list[str]:
        return ["run", "calculator", "--set", f"days={DAYS * factor}"]

    def runs(factor: int) -> list[str]:
        return ["sweep", "germany-third-wave", "--vary", f"lockdown_rate=0.5:2:{10_000 * factor}"]

    for what, command in (("days", days), ("scenarios", scenarios), ("runs", runs)):
        small, large = (
            time_and_memory([*SHEETSIM, *command(n), "-o", "scaled.xlsx"]) for n in (1, 10)
        )
        growth = [big / little for big, little in zip(large, small, strict=True)]
        measured = f"{growth[0]:.1f} × the time, {growth[1]:.1f} × the memory"
        yield Line(f"ten times the {what}", measured)
    yield Line(
        "sweep of 100,000 calculator runs, with its workbook",
        f"{large[0]:.1f} s, {large[1]:.0f} MB of memory, a file of {size('scaled.xlsx')}",
    )


def large_file() -> Iterator[Line]:
    dates = np.arange("2020-01-01", "2022-09-27", dtype="datetime64[D]").astype(str).tolist()
    with open("cases.csv", "w") as stream:
        stream.write("date,continent,location,new_cases,population\n")
        for region in range(2200):
            stream.writelines(
                f"{date},Somewhere,Region {region},{100 + day},83600000\n"
                for day, date in enumerate(dates)
            )
    command = [
        *SHEETSIM,
        "fit",
        "calculator",
        "cases.csv",
        "--region",
        "Region 2000",
        "--to",
        "2020-03-01",
    ]
    command += [
        "--match",
        "new_infections=new_cases",
        "--vary",
        "infected",
        "--vary",
        "infection_rate",
        "--no-workbook",
    ]
    study = json.loads(
        subprocess.run([*command, "--json"], check=True, capture_output=True).stdout
    )["study"]
    assert list(study["observed"]["new_infections"].values()) == list(range(100, 161))
    seconds, megabytes = time_and_memory(command)
    work = f"fit of one region in a {os.path.getsize('cases.csv') / 1e6:.0f} MB file"
    yield Line(work, f"{seconds:.1f} s, {megabytes:.0f} MB of memory")


def without_cached_values(source: Path, target: str) -> str:
    """A copy for which a program can only show values by calculating them."""
    value_of_formula = re.compile(rb"(</f>|<f [^>]*/>)<v>[^<]*</v>")
    with (
        zipfile.ZipFile(source) as cached,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as bare,
    ):
        for name in cached.namelist():
            bare.writestr(name, value_of_formula.sub(rb"\1", cached.read(name)))
    return target


def libreoffice(path: str) -> Command:
    """Open a workbook, and save its first sheet as CSV."""
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    return ["soffice", profile, "--headless", "--convert-to", "csv", path]


def check_deaths(dashboard: str, result: sheetsim.Result) -> None:
    with open(dashboard, errors="replace") as stream:
        row = [row for row in csv.reader(stream) if "Deaths in all" in row][-1]
    shown = next(cell for cell in row[row.index("Deaths in all") + 1 :] if cell)
    deaths = float(shown.replace(",", ""))
    np.testing.assert_allclose(deaths, result.outputs["deaths_total"] or 0, atol=0.5)


def recalculation() -> Iterator[Line]:
    if not shutil.which("soffice"):
        return
    result = sheetsim.run(EXAMPLE)
    files = without_cached_values(result.save("cached.xlsx"), "uncached.xlsx"), "cached.xlsx"
    calculating, reading = best_times(*(process(libreoffice(file)) for file in files), rounds=3)
    check_deaths("uncached.csv", result)
    yield Line(
        "LibreOffice starts, opens and recalculates the two-year calculator",
        f"{calculating:.1f} s; {reading:.1f} s with cached values",
    )


def largest_workbook() -> Iterator[Line]:
    """The reason for the limit on formula cells."""
    if not shutil.which("soffice"):
        return
    formulas_a_day = formula_count(sheetsim.run(EXAMPLE).save("usual.xlsx")) / DAYS
    result = sheetsim.run(EXAMPLE, {"days": int(limits.FORMULA_CELLS / formulas_a_day)})
    path = without_cached_values(result.save("largest.xlsx"), "uncached.xlsx")
    seconds, megabytes = time_and_memory(libreoffice(path))
    check_deaths("uncached.csv", result)
    yield Line(
        f"LibreOffice does so at the limit, with {formula_count(path) / 1e6:.1f} million formulas",
        f"{seconds:.0f} s, {megabytes:,.0f} MB of memory",
    )


def groups() -> Iterator[Line]:
    sizes, contacts = sixteen_groups.write_book("groups.xlsx")

    def theirs() -> float:
        return sixteen_groups.deaths_by_scipy(sizes, contacts)

    def ours() -> Any:
        return sheetsim.run("groups.xlsx").outputs["deaths_total"]

    np.testing.assert_allclose(ours(), theirs(), rtol=EULER_ERROR)
    times = best_times(ours, theirs, rounds=5)
    yield ratio("hospital in 16 groups for a year, read and run, against solve_ivp", *times)
    seconds, megabytes = time_and_memory([*SHEETSIM, "run", "groups.xlsx", "-o", "live.xlsx"])
    formulas = f"{formula_count('live.xlsx') / 1e6:.1f} million formulas"
    yield Line(
        "its live workbook",
        f"{seconds:.1f} s, {megabytes:.0f} MB of memory, {size('live.xlsx')}, {formulas}",
    )
    if shutil.which("soffice"):
        path = without_cached_values(Path("live.xlsx"), "uncached.xlsx")
        seconds, megabytes = time_and_memory(libreoffice(path))
        check_deaths("uncached.csv", sheetsim.run("groups.xlsx"))
        yield Line("LibreOffice recalculates it", f"{seconds:.0f} s, {megabytes:,.0f} MB of memory")


ROWS: list[Callable[[], Iterator[Line]]] = [
    whole_run,
    start_up,
    result_as_input,
    single_run,
    sweep,
    stochastic,
    school,
    scaling,
    large_file,
    recalculation,
    largest_workbook,
    groups,
]

if __name__ == "__main__":
    rows = {row.__name__: row for row in ROWS}
    if unknown := set(sys.argv[1:]) - set(rows):
        sys.exit(f"There is no row {', '.join(unknown)}. Choose from: {', '.join(rows)}.")
    print(f"{machine()}\n\n| work | measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in sys.argv[1:] or rows:
            for line in rows[name]():
                print(f"| {line.work} | {line.measured} |", flush=True)
