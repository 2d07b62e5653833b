"""Uncertain inputs: bands over time, intervals for the outputs, and which inputs matter."""
