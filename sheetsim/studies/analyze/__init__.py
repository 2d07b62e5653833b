"""What can be said about a model beyond one run."""
