"""Measles in a school of 500, as workbooks that earlier releases can run too.

As a script it times the stochastic runs of a workbook, with the sheetsim that is in a folder.
"""

import sys
import time
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

RUNS = 10_000
MEASLES = Path(__file__).resolve().parents[1] / "sheetsim" / "catalog" / "models" / "measles.toml"

Row = list[Any]


class Timing(NamedTuple):
    """What the runs took, without Python's start but with loading LLVM, and what they found."""

    seconds: float
    megabytes: float
    mean_cases: float


def with_three_responses() -> list[Row]:
    """The built-in model, with its responses from day 20, since the release refuses a DELAY."""
    model = tomllib.loads(MEASLES.read_text(encoding="utf-8"))
    changed = {
        "isolation_effect": "0.25",
        "quarantine_share": "0.5",
        "campaign_share": "0.5",
        "isolating": "t >= 20",
        "quarantine": "AND(t >= 20, t < 20 + quarantine_days)",
        "protection_rate": "IF(AND(t >= 27, t < 30), 0.2, 0)",
    }
    left_out = {"recognised", "detected", "recent", "doses_act"}
    rows: list[Row] = []
    for kind in ("input", "compartment", "variable", "flow"):
        for key, row in model[kind].items():
            if "formula" in row and key not in left_out:
                formula = changed.get(key, row["formula"])
                rows.append([kind, key, row.get("from"), row.get("to"), formula, row.get("role")])
    return [*rows, ["output", "cases", None, None, model["daily"]["total_infections"]["formula"]]]


def simple(*, has_campaign: bool) -> list[Row]:
    """A campaign from a day makes runs stop at every step. It never ends, so few come to rest."""
    starts = {"S": 74, "V": 425, "E": 0, "I": 1, "EV": 0, "IV": 0, "R": 0}
    flows = {
        "infection": ("S", "E", "force * S"),
        "breakthrough": ("V", "EV", "0.003 * force * V"),
        "onset": ("E", "I", "E / 10.5"),
        "onset_V": ("EV", "IV", "EV / 10.5"),
        "recovery": ("I", "R", "I / 5"),
        "recovery_V": ("IV", "R", "IV / 5"),
    }
    if has_campaign:
        flows["campaign"] = ("S", "V", "IF(t >= 20, 0.02 * S, 0)")
    rows: list[Row] = [
        ["compartment", key, None, None, start, "infected" * (key[0] in "EI")]
        for key, start in starts.items()
    ]
    rows.append(["variable", "force", None, None, "15 / 5 * (I + 0.05 * IV) / 500"])
    rows += [["flow", key, *flow] for key, flow in flows.items()]
    return [*rows, ["output", "cases", None, None, "TOTAL(infection) + TOTAL(breakthrough)"]]


def write_book(name: str, rows: list[Row]) -> str:
    """Save the rows of a Model sheet as a workbook that runs for 250 days."""
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.worksheets[0])
    inputs, model = map(workbook.create_sheet, ("Inputs", "Model"))
    inputs.append(["Key", "Baseline"])
    inputs.append(["days", 250])
    for row in (["Kind", "Name", "From", "To", "Formula", "Role"], *rows):
        model.append(row)
    workbook.save(name)
    return name


def timed(book: str, code: Path) -> Timing:
    """Run the book in a new process, with the package that is in the folder `code`."""
    from measuring import time_and_memory

    _, megabytes = time_and_memory([sys.executable, __file__, book, code, "timing.txt"])
    seconds, cases = map(float, Path("timing.txt").read_text().split())
    return Timing(seconds, megabytes, cases)


if __name__ == "__main__":
    workbook_path, folder, output = sys.argv[1:]
    sys.path.insert(0, folder)
    import sheetsim

    sheetsim.stochastic(workbook_path, runs=1, inputs={"days": 1})  # The imports.
    began = time.perf_counter()
    study = sheetsim.stochastic(workbook_path, runs=RUNS).study
    Path(output).write_text(f"{time.perf_counter() - began} {study['outputs']['cases']['mean']}")
