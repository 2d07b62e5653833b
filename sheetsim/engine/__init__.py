"""Turns a scenario into a step plan, and the plan into numbers."""
