"""Estimating inputs from reported counts, and forecasting from there."""
