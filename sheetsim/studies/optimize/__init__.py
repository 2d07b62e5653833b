"""The best values of some inputs, within limits."""
