"""Workbooks with the models of the policy tests."""

from helpers import workbook

HEADER = ["Kind", "Name", "From", "To", "Formula", "Role", "Unit", "Limits"]
QUESTION_HEADER = ["Option", "Name", "Low", "High", "Count", "Value"]


def row(kind, name, formula, role=None, unit=None, limits=None):
    return [kind, name, None, None, formula, role, unit, limits]


def book_of(rows, name="book.xlsx", schedule=(), question=(), **inputs):
    sheets = {"Inputs": [["Key", "Base"], *inputs.items()], "Model": [HEADER, *rows]}
    if schedule:
        sheets["Schedule"] = [["Day", "Key", "Value"], *schedule]
    if question:  # Its first row is row 3.
        sheets["Question"] = [QUESTION_HEADER, ["ask", *[None] * 4, "optimize"], *question]
    return workbook(name, **sheets)


def lockdown_book(**options):
    """SIR with R0 3 and 14 infectious days. A lockdown, or a `reduction`, lowers transmission."""
    rows = [
        row("input", "start", 60, unit="day or date", limits=">= 0"),
        row("input", "length", 28, "whole", "days", ">= 0"),
        row("input", "strength", 0.6, unit="%"),
        row("input", "reduction", 0, limits=">= 0 and <= 1"),
        row("compartment", "S", 999_999),
        row("compartment", "I", 1, "infected"),
        row("compartment", "R", 0),
        row("variable", "locked", "IF(AND(t >= start, t < start + length), strength, 0)"),
        [
            "flow",
            "infection",
            "S",
            "I",
            "3 / 14 * (1 - locked) * (1 - reduction) * S * I / 1000000",
        ],
        ["flow", "recovery", "I", "R", "I / 14"],
        row("output", "peak", "PEAK(I)"),
        row("output", "infections", "TOTAL(infection)"),
        row("output", "infected_share", "infections / 1000000", unit="%"),
        row("variable", "restraint", "reduction + locked"),
        row("output", "effort", "TOTAL(restraint)"),
        row("output", "crowded_day", "FIRSTDAY(I > 160000)"),
    ]
    return book_of(rows, **{"days": 730, "step": 0.1, "method": "euler"} | options)


def vaccination_book():
    """SEIR in three age groups, with lots of 10,000 people immune on day 0."""
    people = {"young": 200_000, "adult": 500_000, "old": 250_000}
    contacts = {"young": (9, 5, 0.5), "adult": (2, 8, 1), "old": (0.4, 2, 3)}
    rows = []
    for group, size in people.items():
        seeds = 100 * (group == "adult")
        met = " + ".join(
            f"{c} * I_{g} / {people[g]}" for c, g in zip(contacts[group], people, strict=True)
        )
        s, e, i, r = (f"{letter}_{group}" for letter in "SEIR")
        rows += [
            row("input", group, 0, "whole", limits=">= 0"),
            row("compartment", s, f"{size - seeds} - 10000 * {group}"),
            row("compartment", e, 0, "infected"),
            row("compartment", i, seeds, "infected"),
            row("compartment", r, f"10000 * {group}"),
            ["flow", f"new_{group}", s, e, f"0.04 * {s} * ({met})"],
            ["flow", f"onset_{group}", e, i, f"{e} / 3"],
            ["flow", f"recovery_{group}", i, r, f"0.2 * {i}"],
        ]
    rows += [
        row("output", "lots", "young + adult + old"),
        row("output", "peak", "PEAK(I_young + I_adult + I_old)"),
        row("output", "infections", "TOTAL(new_young) + TOTAL(new_adult) + TOTAL(new_old)"),
        row("variable", "dying", "0.0001 * new_young + 0.002 * new_adult + 0.05 * new_old"),
        row("output", "deaths", "TOTAL(dying)"),
    ]
    return book_of(rows, days=365, step=0.1, method="euler")


def formula_book(inputs, outputs, **options):
    """A model that is only arithmetic, so that its optimum is known. Inputs n and m are whole."""
    rows = [row("input", key, value, "whole" * (key in "nm")) for key, value in inputs.items()]
    rows += [row("compartment", "A", 1), ["flow", "leaving", "A", None, "0 * A"]]
    rows += [row("output", name, formula) for name, formula in outputs.items()]
    return book_of(rows, **{"days": 2, "step": 1} | options)
