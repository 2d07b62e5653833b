"""Outputs over a grid of inputs."""
