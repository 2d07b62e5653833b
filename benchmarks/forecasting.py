"""What the forecast benchmarks share: the manual's two recipes, and the scores."""

import argparse
import math
import tempfile
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

import sheetsim

FITTED_DAYS = 84
OUTSIDE_SHARE = 0.1  # Of outcomes, for a 90 % band.
SCORE_HEADINGS = "forecasts | error against last week | 90 % band covers | interval score"


@dataclass(frozen=True)
class Recipe:
    """`series` has the model's daily series for each kind of count."""

    series: dict[str, str]
    phased: tuple[str, ...]
    population_key: str
    people_in_a_unit: float


RECIPES = {
    "calculator": Recipe(
        {"cases": "new_infections"}, ("infection_rate",), "population_millions", 1e6
    ),
    "surveillance": Recipe(
        {"cases": "new_cases", "deaths": "new_deaths"},
        ("transmission_rate", "case_fatality"),
        "population",
        1,
    ),
}


def parser_with_options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--model", choices=RECIPES, action="append", help="By default both.")
    parser.add_argument("--trend", choices=("fade", "hold"), help="By default as in fit.")
    parser.add_argument("--every", type=int, default=1, help="Use only every so many origins.")
    return parser


def week_ahead(
    model: str,
    known: pd.DataFrame,
    prefix: str,
    population: float,
    trend: str | None,
    week: int = 2,
) -> dict[str, dict[str, float]]:
    """By kind of count, the model's own total for that week ahead, and its band.

    `known` is by date, ends on the origin, and has columns named `prefix` + kind of count. The fit
    reads a file of just that, so it cannot see later data.
    """
    recipe, origin = RECIPES[model], date.fromisoformat(known.index[-1])
    with tempfile.TemporaryDirectory() as folder:
        known.to_csv(data := Path(folder, "known.csv"), index_label="date")
        result = sheetsim.fit(
            model,
            data,
            {series: prefix + count for count, series in recipe.series.items()},
            ["infected"],
            phases=dict.fromkeys(recipe.phased, 7),
            start=origin - timedelta(FITTED_DAYS),
            forecast=7 * week,
            trend=trend,
            inputs={
                recipe.population_key: population / recipe.people_in_a_unit,
                "days": FITTED_DAYS,
            },
        )
    end = str(origin + timedelta(7 * week))
    return {
        count: result.study["forecast"][series]["weekly"][end]
        | {"point": result.daily[series].iloc[-7:].sum()}
        for count, series in recipe.series.items()
    }


def scores(rows: pd.DataFrame) -> str:
    """The cells under SCORE_HEADINGS, from the columns point, low, high, outcome and last_week.

    All is on the scale ln(count + 1). The interval score is the band's width, and 20 times the
    distance by which the outcome is outside it (Gneiting and Raftery, 2007).
    """
    logs = rows[["point", "low", "high", "outcome", "last_week"]].clip(lower=0).map(math.log1p)
    error, naive = ((logs[name] - logs.outcome).abs().mean() for name in ("point", "last_week"))
    outside = (logs.low - logs.outcome).clip(lower=0) + (logs.outcome - logs.high).clip(lower=0)
    score = (logs.high - logs.low + 2 / OUTSIDE_SHARE * outside).mean()
    return f"{len(rows)} | {error / naive:.3f} | {(outside == 0).mean() * 100:.0f} % | {score:.2f}"
