"""The same flows as random events among whole people."""
