"""Chance: the same flows as random events among whole people."""
