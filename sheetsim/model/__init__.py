"""What a model and a scenario are, and the rules that make them valid."""
