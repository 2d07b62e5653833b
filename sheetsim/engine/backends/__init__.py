"""The ways to take a plan through its steps."""
