"""Small models from the textbooks, as rows of a Model sheet."""

from helpers import model_book


def compartment(name, start=0, role=None):
    return ["compartment", name, None, None, start, role]


def flow(source, target, formula, name=None, role=None):
    return ["flow", name, source, target, formula, role]


def named(kind, name, formula, unit=None):
    return [kind, name, None, None, formula, None, unit]


def sir(susceptible=9990, recovered=0, infection="0.3 * S * I / N", living="S + I + R"):
    return [
        compartment("S", susceptible),
        compartment("I", 10, "infected"),
        compartment("R", recovered),
        named("variable", "N", living),
        flow("S", "I", infection, "infection"),
        flow("I", "R", "0.1 * I", "recovery"),
    ]


def hosts_and_vectors(births="500", vectors=5000):
    """From host to host the reproduction number is (0.15 · 5 / 0.1) · (0.15 / 0.1) = 11.25."""
    return [
        compartment("Sh", 999),
        compartment("Ih", 1, "infected"),
        compartment("Rh"),
        compartment("Sv", vectors),
        compartment("Iv", 0, "infected"),
        flow("Sh", "Ih", "0.15 * Iv * Sh / 1000"),
        flow("Sv", "Iv", "0.15 * Sv * Ih / 1000"),
        flow("Ih", "Rh", "0.1 * Ih"),
        *([flow(None, "Sv", births)] if births else []),
        flow("Sv", None, "0.1 * Sv"),
        flow("Iv", None, "0.1 * Iv"),
    ]


def book(rows, days=20, **inputs):
    """Every setting is given, so that no warning lists defaults."""
    settings = {"days": days, "step": 0.1, "method": "euler", "start_date": None}
    defaults = {row[1]: row[4] for row in rows if row[0] == "input"}
    return model_book(rows, **settings | defaults | inputs)
