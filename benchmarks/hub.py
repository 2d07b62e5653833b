"""Score forecasts of the second week ahead beside the European COVID-19 Forecast Hub's ensemble.

ORIGINS has a row for each country, forecast date and target, with the last twelve weeks' counts as
they stood on that date, the outcomes, and the ensemble's quantiles.
"""

from datetime import date, timedelta

import pandas as pd
from forecasting import RECIPES, SCORE_HEADINGS, parser_with_options, scores, week_ahead

WEEKS_BACK = range(11, -1, -1)
ENSEMBLE = {"hub_2_q50": "point", "hub_2_q05": "low", "hub_2_q95": "high"}


def forecasts(model: str, targets: pd.DataFrame, trend: str | None) -> list[dict[str, object]]:
    """`targets` are the rows of one country and date."""
    rows, first = targets.set_index("target"), targets.iloc[0]
    known = rows[[f"seen_{weeks}" for weeks in WEEKS_BACK]].T.add_prefix("new_")
    origin = date.fromisoformat(first.last_week_ends)
    known.index = pd.Index([str(origin - timedelta(weeks=weeks)) for weeks in WEEKS_BACK])
    found = week_ahead(model, known, "new_", first.population, trend)
    return [
        {"target": count, **rows.loc[count, ["outcome", "last_week"]], **band}
        for count, band in found.items()
        if rows.scored[count]
    ]


def main() -> None:
    parser = parser_with_options(__doc__)
    parser.add_argument("origins", metavar="ORIGINS")
    options = parser.parse_args()
    table = pd.read_csv(options.origins)
    table = table.assign(outcome=table.outcome_2, last_week=table.seen_0)
    origins = [rows for _, rows in table.groupby(["location", "last_week_ends"])][:: options.every]

    print(f"| forecaster | target | {SCORE_HEADINGS} |\n|---|---|---|---|---|---|")
    ensemble = pd.concat(origins).query("scored == 1").rename(columns=ENSEMBLE)
    for target, rows in ensemble.groupby("target"):
        print(f"| the hub's ensemble | {target} | {scores(rows)} |")
    for model in options.model or RECIPES:
        scored = [o for o in origins if o.scored[o.target.isin(RECIPES[model].series)].any()]
        found = [row for each in scored for row in forecasts(model, each, options.trend)]
        for target, rows in pd.DataFrame(found).groupby("target"):
            print(f"| `{model}` | {target} | {scores(rows)} |", flush=True)


if __name__ == "__main__":
    main()
