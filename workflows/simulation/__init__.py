"""Comparing policies on simulated days."""

__all__: list[str] = []
