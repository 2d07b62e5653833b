"""Values as they read in a study's answer."""

from sheetsim.model.measures import Measure, unit_after_number
from sheetsim.model.model import Form, Input, Quantity
from sheetsim.studies.common.report import show


def stated(subject: Input | Quantity, value: float, *, is_exact: bool = False) -> str:
    """With its unit, such as "1,250 people", "2.9 % of infections" or "day 62"."""
    form = subject.form
    if isinstance(subject, Quantity) and not is_exact:
        form = subject.form_at_scale(abs(value))
    number = show(float(value), form, digits=6 if is_exact else 4)
    if form == Form.DAY:
        return f"day {number}"
    if "." in number and "e" not in number and form != Form.SHARE:
        number = number.rstrip("0").removesuffix(".")
    if number == "1" and subject.measure is Measure.HEAD_COUNT:
        return number  # Not "1 people".
    return f"{number} {unit_after_number(subject.unit)}".strip()
