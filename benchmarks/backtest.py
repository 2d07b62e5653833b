"""Backtest the forecast of the second week ahead, against "the same as last week".

Usage: python benchmarks/backtest.py JHU_CONFIRMED_GLOBAL_CSV

Each fit reads a copy of the file that ends on its origin, so it cannot see later data.
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sheetsim

MILLIONS = {"Germany": 83.6, "Estonia": 1.33, "Italy": 60.4, "Austria": 8.9}
ORIGINS = [date(2020, 10, 1) + timedelta(days) for days in range(0, 457, 14)]
FITTED_DAYS, PHASE_DAYS = 84, 14
WEEK = timedelta(7)


def trial(country: str, totals: "pd.Series[float]", origin: date) -> dict[str, object] | None:
    def week_ending(last: date) -> float:
        return float(totals[str(last)] - totals[str(last - WEEK)])

    if str(origin + 2 * WEEK) not in totals:
        return None
    with tempfile.TemporaryDirectory() as folder:
        totals[: str(origin)].to_csv(known := Path(folder, "known.csv"))
        result = sheetsim.fit(
            "calculator",
            known,
            {"new_infections": "total_cases"},
            ["infected"],
            phases={"infection_rate": PHASE_DAYS},
            start=origin - timedelta(FITTED_DAYS),
            forecast=14,
            inputs={"population_millions": MILLIONS[country], "days": FITTED_DAYS},
        )
    band = result.study["forecast"]["new_infections"]["weekly"][str(origin + 2 * WEEK)]
    actual = week_ending(origin + 2 * WEEK)
    return {
        "country": country,
        "model": abs(np.log(result.daily["new_infections"].iloc[-7:].sum() / actual)),
        "last week": abs(np.log(week_ending(origin) / actual)),
        "covered": band["low"] <= actual <= band["high"],
    }


def totals_of(table: pd.DataFrame, country: str) -> "pd.Series[float]":
    totals = table[table["Country/Region"] == country].iloc[:, 4:].sum()
    totals.index = pd.to_datetime(totals.index, format="%m/%d/%y").strftime("%Y-%m-%d")
    return totals.rename("total_cases").rename_axis("date")


if __name__ == "__main__":
    published = pd.read_csv(sys.argv[1])
    tasks = [delayed(trial)(c, totals_of(published, c), o) for c in MILLIONS for o in ORIGINS]
    trials = pd.DataFrame([row for row in Parallel(n_jobs=-1)(tasks) if row])
    print("| country | origins | error of the model | of last week | ratio | 90 % band covers |")
    print("|---|---|---|---|---|---|")
    for name, rows in [*trials.groupby("country", sort=False), ("all", trials)]:
        model, naive, covered = rows[["model", "last week", "covered"]].mean()
        errors = f"{model:.3f} | {naive:.3f} | {model / naive:.3f}"
        print(f"| {name} | {len(rows)} | {errors} | {covered:.0%} |")
