"""Operators, which turn requests into vehicles' stops."""

__all__: list[str] = []
