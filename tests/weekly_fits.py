"""What the tests of weekly fits share."""

import numpy as np
import openpyxl
import pandas as pd

WEEKS = 12
ORIGIN = 7 * WEEKS


def weekly_file(**columns):
    """Totals of the weeks that end on days 7, 14 and so on."""
    table = pd.DataFrame(columns)
    table.set_axis(7 * (table.index + 1)).rename_axis("day").to_csv("weeks.csv")
    return "weeks.csv"


def by_week(daily):
    """Day 0 belongs to no week."""
    days = daily.to_numpy()[1:]
    return days[: len(days) // 7 * 7].reshape(-1, 7).sum(axis=1)


def growing(rate, weeks=WEEKS):
    """Weekly totals that grow by this logarithm, and end on 50,000."""
    return 50_000 * np.exp(rate * np.arange(1 - weeks, 1))


def schedule_rows(path):
    """Day, key and value, from a saved result."""
    rows = openpyxl.load_workbook(path, data_only=True)["Schedule"].iter_rows(5, values_only=True)
    return [row[:3] for row in rows if row[1]]
