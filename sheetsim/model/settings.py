"""The settings that every model has beside its own inputs."""

from sheetsim import limits
from sheetsim.model.expression import Number
from sheetsim.model.model import Form, Input, Limit

MODEL_KEY = "model"
SHAPE_SETTINGS = ("days", "step", "method")

_SETTINGS = (
    Input(
        "days",
        "Length of the run",
        "days",
        730.0,
        Form.WHOLE,
        limits=(Limit(">=", Number(1.0)), Limit("<=", Number(float(limits.DAYS)))),
        notes="A longer run never changes an earlier day.",
    ),
    Input(
        "step",
        "Time step",
        "days",
        0.1,
        limits=(Limit(">", Number(0.0)), Limit("<=", Number(1.0))),
        notes="A whole number of steps must make a day: 1, 0.5, 0.25, 0.1 and so on.",
    ),
    Input(
        "method",
        "Stepping method",
        default="euler",
        form=Form.TEXT,
        choices=("euler", "rk4"),
        notes="euler is easy to follow by hand; rk4 is far more accurate at the same step.",
    ),
    Input(
        "start_date",
        "Date of day 0",
        "date",
        form=Form.DATE,
        optional=True,
        notes="Optional. With it, tables and charts show dates, and days can be typed as dates.",
    ),
)

SETTINGS = {setting.key: setting for setting in _SETTINGS}
