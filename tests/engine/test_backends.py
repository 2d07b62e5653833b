"""Without LLVM everything gives the same numbers, and a new function needs only its row."""

import contextlib
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from helpers import ROOT, cli_json
from recalculation import disagreements
from textbook import book, compartment, flow, named

BLOCKED = (
    "import sys; sys.modules['llvmlite'] = None; from sheetsim.cli.commands import main; main()"
)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [60, 300], ids=["python", "numpy"])
def test_without_llvm_a_sweep_has_the_same_numbers_and_says_so_once(runs):
    sweep = ["sweep", "hospital", "--vary", f"transmission_rate=0.3:2:{runs}", "--set", "days=170"]
    command = [sys.executable, "-c", BLOCKED, *sweep, "--json", "--no-workbook"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr.count("llvmlite cannot be loaded") == 1
    assert json.loads(done.stdout) == cli_json(*sweep)


@pytest.mark.slow
def test_the_tests_of_the_studies_pass_without_llvm():
    folders = [ROOT / "tests" / "studies", ROOT / "tests" / "questions"]
    command = [sys.executable, "-m", "pytest", "-n0", "-q", "--without-llvm", *folders]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=ROOT)
    assert done.returncode == 0, done.stdout[-3000:]


@pytest.mark.slow
def test_the_recipe_for_a_new_function_works_as_the_manual_has_it(tmp_path):
    row = '_plain("TANH", np.tanh),'
    assert row in (ROOT / "docs" / "code.md").read_text(encoding="utf-8")
    table = shutil.copytree(ROOT / "sheetsim", tmp_path / "sheetsim") / "model" / "functions.py"
    text = table.read_text(encoding="utf-8").replace("_TABLE = (\n", f"_TABLE = (\n    {row}\n")
    table.write_text(text, encoding="utf-8")
    source = book([named("input", "a", 1), compartment("X"), flow(None, "X", "TANH(a + 0 * X)")])

    def changed_copy(*arguments):
        command = [sys.executable, "-m", "sheetsim", *arguments, source, "--json", "-o", "a.xlsx"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    expected = 20 * math.tanh(1)
    assert changed_copy("run")["scenarios"][0]["outputs"]["final_X"] == pytest.approx(expected)
    assert disagreements(tmp_path / "a.xlsx") == []
    runs = changed_copy("sweep", "--vary", "a=0:1:1000")["study"]["runs"]
    assert runs[-1]["outputs"]["final_X"] == pytest.approx(expected)
    assert changed_copy("stochastic")["study"]["mean"]["X"][-1] == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no process groups to signal")
@pytest.mark.parametrize("seconds", [1.2, 1.6, 3])
def test_ctrl_c_stops_the_workers_without_a_traceback(seconds):
    command = [sys.executable, "-m", "sheetsim", "stochastic", "sir", "--runs", "50000"]
    child = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    time.sleep(seconds)
    while child.poll() is None:  # A press in the moment when workers start is not heard.
        os.killpg(child.pid, signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(5)
    assert (child.returncode, "Traceback" in child.stderr.read()) == (130, False)
