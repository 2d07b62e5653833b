"""Starting without a terminal: the ready workbooks, the launchers, and --open."""

import os
import shlex
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

import sheetsim
from sheetsim.cli.launcher import dropped_names

from helpers import ROOT, cli, inputs_book, process, refusal
from recalculation import rewrite

READY = ROOT / "workbooks" / "ready"
AWKWARD = "Größe & $(touch ran) 'a' 100%.xlsx"
needs_posix = pytest.mark.skipif(os.name != "posix", reason="It runs shell scripts.")


def test_the_ready_workbooks_are_few_and_small():
    sizes = {path.name: path.stat().st_size for path in READY.glob("*.xlsx")}
    assert "covid-19-calculator.xlsx" in sizes
    assert len(sizes) <= 3
    assert sum(sizes.values()) < 5_000_000


@pytest.mark.slow
def test_the_ready_workbooks_are_fresh_and_only_a_stale_one_is_written_again():
    """If this fails, run scripts/make_workbooks.py."""
    shutil.copytree(READY, "workbooks/ready")
    stale = Path("workbooks/ready/sir-for-teaching.xlsx")
    rewrite(READY / stale.name, stale, lambda _, text: text.replace("<v>0.1</v>", "<v>0.11</v>"))
    script = [sys.executable, ROOT / "scripts" / "make_workbooks.py", "."]
    written = subprocess.check_output(script, text=True).splitlines()
    assert [line for line in written if "ready" in line] == [f"Wrote {stale}"]


@pytest.mark.slow
def test_the_same_run_gives_the_same_bytes():
    for seed in "12":
        arguments = ("run", "hospital-surge", "--set", "days=3", "-o", f"{seed}.xlsx")
        process(*arguments, env=os.environ | {"PYTHONHASHSEED": seed})
        time.sleep(1)  # Times are stored to the second.
    with zipfile.ZipFile("1.xlsx") as one, zipfile.ZipFile("2.xlsx") as other:
        assert all(one.read(name) == other.read(name) for name in one.namelist())


def program(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"#!/bin/sh\n{text}\n")
    Path(path).chmod(0o755)


@pytest.fixture
def opened(monkeypatch):
    """A stand-in for the desktop, which notes the files that it is asked to open."""
    log = Path("opened.txt").resolve()
    log.touch()
    for name in ("open", "xdg-open"):
        program(f"bin/{name}", f'printf "%s\\n" "$1" >> "{log}"')
    program("bin/osascript", "exit 1")
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}")
    return lambda: [Path(line) for line in log.read_text().splitlines()]


@needs_posix
@pytest.mark.parametrize(
    "command", ["new sir", "run sir --set days=2", "sweep sir --set days=2 --vary infected=1,2"]
)
def test_open_opens_the_workbook_that_was_written(command, opened):
    assert cli(*command.split(), "-o", f"./-{AWKWARD}", "--open").exit_code == 0
    assert opened() == [Path(f"-{AWKWARD}").resolve()]


@needs_posix
def test_open_only_warns_where_nothing_can_open_it(monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    result = cli("run", "sir", "--set", "days=2", "--open")
    assert (result.exit_code, "Open it yourself" in result.stderr) == (0, True)
    assert "nothing to open" in refusal("run", "sir", "--open", "--no-workbook")


@pytest.fixture
def launch(opened):
    """Runs the macOS launcher in a copy of the project that counts as set up."""
    project = Path("my project & co").resolve()
    shutil.copytree(ROOT / "scripts", project / "scripts")
    launcher = shutil.copy(ROOT / "Run sheetsim.command", project)
    for path in (project / ".venv" / "bin" / "python", "bin/python3.14"):
        program(path, f'exec "{sys.executable}" "$@"')
    (project / "pyproject.toml").touch()
    (project / ".venv" / "installed").touch()

    def run(*arguments, typed="", **options):
        command = [launcher, *arguments]
        return subprocess.run(command, input=typed, capture_output=True, text=True, **options)

    return run


@pytest.mark.slow
@needs_posix
def test_the_launcher_writes_the_result_beside_the_input_and_never_over_work(launch, opened):
    Path("my files").mkdir()
    book = inputs_book(model="sir", days=2).rename(Path("my files", AWKWARD).resolve())
    first, second = (book.with_stem(f"{book.stem}-results{n}") for n in ("", "-2"))
    assert launch(book).returncode == 0
    assert sheetsim.run(first).inputs["days"] == 2

    first.write_text("my own notes")
    assert launch(typed=f"{shlex.quote(str(book))} \n").returncode == 0
    assert (first.read_text(), opened()) == ("my own notes", [first, second])
    assert not list(Path().rglob("ran"))


@needs_posix
def test_the_launcher_waits_after_an_error(launch, opened):
    result = launch(inputs_book(model="sir", days=-1))
    assert (result.returncode, opened()) == (2, [])
    assert "B3" in result.stderr
    assert "Press Return" in result.stdout


@needs_posix
def test_without_python_the_launcher_says_where_to_get_it(launch):
    result = launch(env={"PATH": str(Path("nowhere").resolve())})
    assert (result.returncode, "python.org/downloads" in result.stdout) == (1, True)


@pytest.mark.parametrize(
    ("after_it", "names"),
    [
        (' "', []),
        ('"', []),
        (' C:\\R&D.xlsx"', ["C:\\R&D.xlsx"]),
        (' "C:\\my files\\Größe & 100%.xlsx""', ["C:\\my files\\Größe & 100%.xlsx"]),
        (' "C:\\a b.xlsx" C:\\c^d!,e.xlsx"', ["C:\\a b.xlsx", "C:\\c^d!,e.xlsx"]),
    ],
)
def test_dropped_files_are_found_in_explorers_command_line(after_it, names):
    line = f'C:\\WINDOWS\\system32\\cmd.exe /c ""C:\\my project\\Run sheetsim.cmd"{after_it}'
    assert dropped_names(line, "Run sheetsim.cmd") == names
