"""Gradient descent: losses, the Lightning module and its loop."""

__all__: list[str] = []
