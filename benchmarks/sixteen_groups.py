"""The hospital model in 16 made-up age groups: as a workbook, and written out for SciPy."""

from typing import Any

import numpy as np
import xlsxwriter
from scipy.integrate import solve_ivp

NAMES = [f"{age}-{age + 4}" for age in range(0, 80, 5)]
HOSPITAL_SHARES = np.geomspace(0.001, 0.2, len(NAMES))


def write_book(path: str) -> tuple[Any, Any]:
    """Returns the groups' sizes and their contacts, which fall with the difference in age."""
    positions = np.arange(len(NAMES))
    sizes = 80_000.0 - 2_000 * positions
    contacts = np.exp(-np.abs(positions[:, None] - positions) / 3) * sizes / sizes.mean()
    sheets: dict[str, list[Any]] = {
        "Inputs": [["Key", "Baseline"], ["model", "hospital"]],
        "Groups": [
            ["Group", "population", "hospital_share"],
            *zip(NAMES, sizes, HOSPITAL_SHARES, strict=True),
        ],
        "Contacts": [["", *NAMES], *([n, *row] for n, row in zip(NAMES, contacts, strict=True))],
    }
    with xlsxwriter.Workbook(path) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return sizes, contacts


def deaths_by_scipy(sizes: Any, contacts: Any) -> float:
    """With the model's default inputs."""
    mixing = contacts / np.linalg.eigvals(contacts).real.max()

    def with_overflow(patients: Any, beds: float, usual: float, without_bed: float) -> float:
        lacking = max(0.0, 1 - beds / max(patients.sum(), 1e-9))
        return usual + (without_bed - usual) * lacking

    def slopes(_: float, state: Any) -> Any:
        s, e, i, ward, icu, r, _dead = state.reshape(7, -1)
        infection = 0.3 * s * (mixing @ (i / (s + e + i + ward + icu + r)))
        admission, ward_end, icu_end = HOSPITAL_SHARES * 0.2 * i, 0.8 * ward / 8, icu / 12
        deaths = ward_end * with_overflow(ward, 1000, 0.05, 0.15)
        deaths = deaths + icu_end * with_overflow(icu, 200, 0.3, 0.9)
        recoveries = 0.2 * i - admission + ward_end + icu_end - deaths
        changes = [-infection, infection - e / 3, e / 3 - 0.2 * i, admission - ward / 8]
        return np.concatenate([*changes, 0.2 * ward / 8 - icu_end, recoveries, deaths])

    start = np.zeros((7, len(sizes)))
    start[2] = 100 * sizes / sizes.sum()
    start[0] = sizes - start[2]
    days = np.arange(366.0)
    solved = solve_ivp(slopes, (0, 365), start.ravel(), t_eval=days, rtol=1e-6, atol=1e-9)
    return float(solved.y[-len(sizes) :, -1].sum())
