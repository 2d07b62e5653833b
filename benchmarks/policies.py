"""Time the search for the shortest lockdown beside the sweep of the same 24,321 combinations.

Usage: python benchmarks/policies.py
"""

from measuring import SHEETSIM, best_times, process, ratio

import sheetsim

MODEL, ROUNDS = "lockdown", 5
LAST = {"lockdown_start": 200, "lockdown_length": 120}
GRID = {key: f"0:{last}:{last + 1}" for key, last in LAST.items()}
RANGES = {key: f"0:{last}" for key, last in LAST.items()}
OBJECTIVE, LIMIT = "lockdown_length", "peak_icu<=icu_beds"


def command(study: str, vary: dict[str, str], *options: str) -> list[str]:
    flags = [f"--vary={key}={values}" for key, values in vary.items()]
    return [*SHEETSIM, study, MODEL, *flags, *options, "--no-workbook"]


if __name__ == "__main__":
    in_python = best_times(
        lambda: sheetsim.optimize(MODEL, RANGES, minimize=OBJECTIVE, require=LIMIT),
        lambda: sheetsim.sweep(MODEL, GRID),
        rounds=ROUNDS,
    )
    as_commands = best_times(
        process(command("optimize", RANGES, "--minimize", OBJECTIVE, "--require", LIMIT)),
        process(command("sweep", GRID)),
        rounds=ROUNDS,
    )
    for line in (ratio("In Python", *in_python), ratio("As commands", *as_commands)):
        print(f"{line.work}: {line.measured}")
